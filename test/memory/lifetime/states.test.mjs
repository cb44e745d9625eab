// Every operation on a segment, in every state that a segment can be in.
import { Writable } from 'node:stream';
import * as lib from 'offheap-arena';
import { describe, expect, test } from 'vitest';

const { Arena, MemoryManager, MemorySegment, MemorySegmentPool } = lib;
const other = () => Arena.ofAuto().allocate(4096);
const sink = () => new Writable({ write: (_chunk, _encoding, done) => done() });
const NUMBERS = ['Int8', 'Uint8', 'Int16', 'Uint16', 'Int32', 'Uint32', 'Float32', 'Float64'];
const BIGINTS = ['BigInt64', 'BigUint64'];

const READS = {
  ...Object.fromEntries(
    [...NUMBERS, ...BIGINTS, 'Boolean', 'String'].map((it) => [it, (s) => s[`get${it}`](0)]),
  ),
  get: (s) => s.get(lib.u32),
  accessor: (s) => lib.struct({ x: lib.u8 }).accessor('x').get(s, 0),
  address: (s) => s.address,
  asSlice: (s) => s.asSlice(1),
  asReadOnly: (s) => s.asReadOnly(),
  toBuffer: (s) => s.toBuffer(),
  copyTo: (s) => s.copyTo(other()),
  'as a source': (s) => other().copyFrom(s),
  mismatch: (s) => s.mismatch(other()),
  compare: (s) => other().compare(s),
  equals: (s) => s.equals(other()),
  writeTo: (s) => s.writeTo(sink()),
};

const WRITES = {
  ...Object.fromEntries([...NUMBERS, 'Boolean'].map((it) => [it, (s) => s[`set${it}`](0, 1)])),
  ...Object.fromEntries(BIGINTS.map((it) => [it, (s) => s[`set${it}`](0, 1n)])),
  set: (s) => s.set(lib.u32, 0, 1),
  accessor: (s) => lib.struct({ x: lib.u8 }).accessor('x').set(s, 0, 1),
  setString: (s) => s.setString(0, 'a'),
  fill: (s) => s.fill(0),
  copyFrom: (s) => s.copyFrom(other()),
  'as a target': (s) => other().copyTo(s),
  swap: (s) => s.swap(other()),
  'as the other of a swap': (s) => other().swap(s),
  asArrayBuffer: (s) => s.asArrayBuffer(),
  asBuffer: (s) => s.asBuffer(),
  asTypedArray: (s) => s.asTypedArray(Int32Array),
  pin: (s) => s.pin().release(),
};

const inArena = (arena) => [arena.allocate(4096), () => arena.close()];
const released = (segment) => [segment, () => segment.release()];
const pool = (shared) => new MemorySegmentPool({ segmentSize: 4096, maxSize: 1, shared });
const manager = () => new MemoryManager({ byteSize: 4096, pageSize: 4096 });
const closing = (owner, take) => [take(owner), () => owner.close()];

/** Each gives a segment of 4,096 zeros, and what ends it. */
const SOURCES = {
  confined: () => inArena(Arena.ofConfined()),
  auto: () => inArena(Arena.ofAuto()),
  shared: () =>
    closing(Arena.ofShared(), (arena) => MemorySegment.attach(arena.allocate(4096).share())),
  slice: () => closing(Arena.ofConfined(), (arena) => arena.allocate(5000).asSlice(8, 4096)),
  foreign: () =>
    closing(Arena.ofConfined(), (it) => lib.unsafe.segmentAt(it.allocate(4096).address, 4096, it)),
  calloc: () => released(lib.calloc(1, 4096)),
  lease: () => released(pool(false).acquire()),
  'shared lease': () => released(pool(true).acquire()),
  'lease of a closing pool': () => closing(pool(false), (it) => it.acquire()),
  page: () => released(manager().allocatePages('test', 1)[0]),
  'page of a closing manager': () => closing(manager(), (it) => it.allocatePages('test', 1)[0]),
  wrapped() {
    const buffer = new ArrayBuffer(4096);
    return [MemorySegment.wrap(buffer), () => structuredClone(buffer, { transfer: [buffer] })];
  },
};

async function codesOf(operations, segment) {
  const codes = {};
  for (const [name, operation] of Object.entries(operations)) {
    try {
      await operation(segment);
      codes[name] = 'ok';
    } catch (error) {
      codes[name] = error.code?.replace('ERR_OFFHEAP_', '') ?? String(error);
    }
  }
  return codes;
}

async function expectAll(operations, segment, code) {
  const expected = Object.fromEntries(Object.keys(operations).map((name) => [name, code]));
  expect(await codesOf(operations, segment)).toEqual(expected);
}

describe.each(Object.entries(SOURCES))('%s', (name, open) => {
  test('alive, read-only and dead', async () => {
    const [segment, end] = open();
    const readOnly = segment.asReadOnly();
    for (const each of [segment, readOnly]) await expectAll(READS, each, 'ok');
    await expectAll(WRITES, readOnly, 'READ_ONLY');
    await expectAll(WRITES, segment, 'ok');
    const view = segment.asBuffer();
    end();
    expect([segment.isAlive, segment.byteSize, view.length]).toEqual([false, 4096, 0]);
    for (const each of [segment, readOnly]) {
      await expectAll(READS, each, 'CLOSED');
      await expectAll(WRITES, each, 'CLOSED');
    }
  });

  test.runIf(name !== 'wrapped')('dead while a pin keeps its bytes', async () => {
    const [segment, end] = open();
    const pin = segment.fill(5).pin();
    end();
    await expectAll({ ...READS, ...WRITES }, segment, 'CLOSED');
    other().fill(6);
    expect(pin.buffer.equals(Buffer.alloc(4096, 5))).toBe(true);
    pin.release();
    pin[Symbol.dispose]();
    expect(pin.buffer.length).toBe(0);
  });
});

describe('an argument that closes the arena midway', () => {
  const viewWith = (key, value, end) =>
    Object.defineProperty(new Uint8Array(64).fill(1), key, { get: () => (end(), value) });
  const bytes = (end) => viewWith('byteLength', 64, end);
  const CASES = {
    setInt32: (s, end) => s.setInt32(0, { valueOf: () => (end(), 1) }),
    setFloat64: (s, end) => s.setFloat64(0, { [Symbol.toPrimitive]: () => (end(), 1) }),
    setBigInt64: (s, end) => s.setBigInt64(0, { valueOf: () => (end(), 1n) }),
    copyFrom: (s, end) => s.copyFrom(bytes(end)),
    copyTo: (s, end) => s.copyTo(viewWith('byteOffset', 0, end)),
    swap: (s, end) => s.swap(bytes(end)),
    compare: (s, end) => s.compare(bytes(end)),
    asTypedArray: (s, end) =>
      s.asTypedArray(
        class extends Uint8Array {
          static get BYTES_PER_ELEMENT() {
            return (end(), 1);
          }
        },
      ),
    writeTo: (s, end) =>
      s.writeTo(Object.defineProperty(sink(), 'stat', { get: () => void end() })),
  };

  test.each(Object.entries(CASES))('%s does not reach the next arena', async (_, operation) => {
    const arena = Arena.ofConfined();
    const segment = arena.allocate(64);
    const { address } = segment;
    let next;
    const end = () => {
      arena.close();
      next ??= Arena.ofAuto().allocate(64).fill(9);
    };
    await expectAll({ it: (s) => operation(s, end) }, segment, 'CLOSED');
    expect(next.address).toBe(address);
    expect(next.equals(Buffer.alloc(64, 9))).toBe(true);
  });
});
