import { Arena } from 'offheap-arena';
import { describe, expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { tempFolder } from '../../support/machine.mjs';

test('a view is exactly its segment, with no copy, until close', () => {
  const arena = Arena.ofConfined();
  const segment = arena.allocate(64).asSlice(8, 16);
  const views = [segment.asBuffer(), segment.asTypedArray(Float64Array)];
  views.push(new Uint8Array(segment.asArrayBuffer()));
  const copy = segment.fill(1).toBuffer();
  views[1][1] = 1.5;
  expect([segment.getFloat64(8), views[0].readDoubleLE(8), views[2][0]]).toEqual([1.5, 1.5, 1]);
  expect(views.map((view) => view.buffer.byteLength)).toEqual([16, 16, 16]);
  arena.close();
  expect(views.map((view) => view.byteLength)).toEqual([0, 0, 0]);
  expect(copy).toEqual(Buffer.alloc(16, 1));
});

test('a typed array needs a size and an address that suit it', () => {
  const segment = Arena.ofAuto().allocate(16);
  for (const slice of [segment.asSlice(0, 12), segment.asSlice(4, 8)]) {
    expect(() => slice.asTypedArray(Float64Array)).toThrowCode('INVALID_ARGUMENT');
  }
  expect(() => segment.asTypedArray(Array)).toThrowCode('INVALID_ARGUMENT');
  expect(segment.asSlice(3, 0).asTypedArray(Float64Array)).toHaveLength(0);
});

test('all of many views are revoked, across collections', async () => {
  const arena = Arena.ofConfined();
  const segment = arena.allocate(8);
  const kept = [];
  for (let i = 0; i < 300; i++) {
    const view = segment.asBuffer();
    if (i % 3 === 0) kept.push(view);
    if (i % 100 === 0) await new Promise(setImmediate).then(globalThis.gc);
  }
  arena.close();
  expect(kept.filter((view) => view.length > 0)).toEqual([]);
});

describe.runIf(process.platform !== 'win32')('close during a read', () => {
  async function readLate({ lib, assert, require, collectUntil, sleep }, { folder, size, way }) {
    const fs = require('node:fs');
    require('node:child_process').execFileSync('mkfifo', [`${folder}/pipe`]);
    const fd = fs.openSync(`${folder}/pipe`, 'r+');
    const pool = new lib.MemorySegmentPool({ segmentSize: size, maxSize: 1 });
    const owner = way === 'lease' ? pool : lib.Arena.ofConfined();
    const segment = way === 'lease' ? pool.acquire() : owner.allocate(size);
    const read = (buffer) => require('node:util').promisify(fs.read)(fd, buffer, 0, 64, null);
    const pin = way === 'pin' ? segment.pin() : undefined;
    const reading =
      way === 'readFrom'
        ? segment.asSlice(0, 64).readFrom(fd)
        : read(pin?.buffer ?? segment.asBuffer()).then((result) => result.bytesRead);
    owner.close();
    if (way === 'view' || way === 'lease') assert.equal(lib.memoryUsage().liveBytes, 0);
    for (let i = 0; i < 3; i++) await sleep(2).then(globalThis.gc);

    const later = Array.from({ length: 20 }, () => lib.Arena.ofConfined());
    const segments = later.map((arena) => arena.allocate(size));
    fs.writeSync(fd, Buffer.alloc(64, 0xee));
    assert.equal(await reading, 64);
    if (pin) assert.equal(pin.buffer[63], 0xee);
    pin?.release();
    segments.push(later[0].allocate(size));
    const touched = segments.filter((it) => !it.equals(new Uint8Array(size))).length;
    later.forEach((arena) => arena.close());
    await collectUntil(() => lib.memoryUsage().quarantinedBytes === 0);
    return { touched, liveBytes: lib.memoryUsage().liveBytes };
  }

  test.each([
    ['view', 100],
    ['view', 2 ** 22],
    ['lease', 100],
    ['pin', 2 ** 22],
    ['readFrom', 100],
  ])('into a %s of %d bytes harms no later arena', async (way, size) => {
    const result = await inChild(readLate, { data: { folder: tempFolder(), size, way } });
    expect(result).toEqual({ touched: 0, liveBytes: 0 });
  });
});

describe('a view that has escaped', () => {
  async function escapeEachWay({ lib, assert, sleep }, way) {
    const { Arena, MemoryManager, MemorySegmentPool } = lib;
    const escape = {
      transfer: (bytes) => new Uint8Array(bytes.buffer.transfer()),
      async 'a byte stream'(bytes) {
        const stream = new ReadableStream({ type: 'bytes', start: (it) => it.enqueue(bytes) });
        return (await stream.getReader().read()).value;
      },
    }[way];
    const pools = [false, true].map(
      (shared) => new MemorySegmentPool({ segmentSize: 5000, maxSize: 1, shared }),
    );
    const memory = new MemoryManager({ byteSize: 2 ** 15 });
    const released = (segment) => [segment, () => segment.release()];
    const inArena = (size, arena = Arena.ofConfined()) => [
      arena.allocate(size),
      () => arena.close(),
    ];
    const sources = [
      () => inArena(100),
      () => inArena(2 ** 22),
      () => released(lib.malloc(100)),
      () => released(lib.malloc(1000)),
      () => released(memory.allocatePages('test', 1)[0]),
      ...pools.map((pool) => () => released(pool.acquire())),
    ];
    let cases = 0;
    for (const open of sources) {
      for (const isPinned of [false, true]) {
        const [segment, end] = open();
        const pin = isPinned ? segment.pin() : undefined;
        const escaped = await escape(pin?.buffer ?? segment.asBuffer());
        assert.equal(escaped.length, segment.byteSize);
        pin?.release();
        end();
        await sleep(1).then(globalThis.gc).then(sleep);
        const [next, endNext] = open();
        next.fill(9);
        assert.ok(!escaped.includes(9), 'it sees the next owner');
        escaped.fill(1);
        assert.ok(next.equals(Buffer.alloc(next.byteSize, 9)), 'it reaches the next owner');
        endNext();
        cases++;
      }
    }
    pools.forEach((pool) => pool.close());
    return { cases, liveBytes: lib.memoryUsage().liveBytes };
  }

  const ways = ['a byte stream', ...(ArrayBuffer.prototype.transfer ? ['transfer'] : [])];
  test.each(ways)('through %s neither sees nor reaches later memory', async (way) => {
    expect(await inChild(escapeEachWay, { data: way })).toEqual({ cases: 14, liveBytes: 0 });
  });

  test('to another thread outlives the worker that made it', async () => {
    const result = await inChild(async ({ lib, inWorker }) => {
      const escaped = await inWorker(async ({ lib, parentPort }) => {
        const bytes = lib.Arena.ofConfined()
          .allocate(2 ** 22)
          .asBuffer();
        const stream = new ReadableStream({ type: 'bytes', start: (it) => it.enqueue(bytes) });
        const { value } = await stream.getReader().read();
        parentPort.postMessage(value, [value.buffer]);
      });
      const next = lib.Arena.ofAuto().allocate(2 ** 22);
      escaped.fill(1);
      return [escaped.length, next.equals(new Uint8Array(2 ** 22))];
    });
    expect(result).toEqual([2 ** 22, true]);
  });
});

// On Windows the addresses keep their commit charge, and elsewhere their page tables.
test('a growing quarantine brings about the collection that ends it', async () => {
  const mostGib = process.platform === 'win32' ? 2 : 80;
  const peakGib = await inChild(
    async ({ lib }, data) => {
      let peak = 0;
      for (let round = 0; round < 1.25 * 64 * data; round++) {
        const arena = lib.Arena.ofConfined();
        arena.allocate(2 ** 24).asBuffer();
        arena.close();
        await new Promise(setImmediate);
        peak = Math.max(peak, lib.memoryUsage().quarantinedBytes / 2 ** 30);
      }
      return peak;
    },
    { data: mostGib },
  );
  expect(peakGib).toBeGreaterThan(0);
  expect(peakGib).toBeLessThan(mostGib);
});
