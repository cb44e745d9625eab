// Operations on segments, views and pins. Each is `[weight, run]`.
import assert from 'node:assert/strict';
import { f64, i16, SegmentAllocator, struct, u8, u32 } from 'offheap-arena';
import { sort } from 'offheap-arena/data';
import { expecting } from './world.mjs';

const SIZES = { Int8: 1, Uint16: 2, Int32: 4, Float32: 4, Float64: 8, BigUint64: 8 };
const Record = struct({ key: u8, small: i16, id: u32 }, { packed: true });
const viewOf = (bytes) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
const recordAt = (bytes, at) => ({
  key: bytes[at],
  small: bytes.readInt16LE(at + 1),
  id: bytes.readUInt32LE(at + 3),
});

/** The code that an access must fail with, if any. */
function codeFor({ life, bytes, isReadOnly }, isWrite, offset = 0, size = 0) {
  if (!life.isAlive) return 'CLOSED';
  if (isWrite && isReadOnly) return 'READ_ONLY';
  return (offset < 0 || offset + size > bytes.length) && 'OUT_OF_BOUNDS';
}

/** Runs `use(world, ref, offset)` on any segment, at an offset that is now and then outside it. */
const onSegment = (weight, use) => [
  weight,
  (world) => {
    const ref = world.refs.pick();
    return ref && use(world, ref, world.below(ref.bytes.length + 3) - 1);
  },
];

export const accessOperations = {
  number: onSegment(150, (world, ref, offset) => {
    const [type, size] = world.oneOf(Object.entries(SIZES));
    const [get, set, order] = [`get${type}`, `set${type}`, world.chance(0.5)];
    const read = expecting(codeFor(ref, false, offset, size), () =>
      ref.segment[get](offset, order),
    );
    if (read !== undefined) assert.equal(read, viewOf(ref.bytes)[get](offset, order));
    const value = (type === 'BigUint64' ? BigInt : Number)(world.below(2 ** 32));
    const code = codeFor(ref, true, offset, size);
    expecting(code, () => ref.segment[set](offset, value, order));
    if (!code) viewOf(ref.bytes)[set](offset, value, order);
  }),

  record: onSegment(30, (world, ref, offset) => {
    const read = expecting(codeFor(ref, false, offset, 7), () => ref.segment.get(Record, offset));
    if (read) assert.deepEqual(read, recordAt(ref.bytes, offset));
    const code = codeFor(ref, true, offset, 8);
    expecting(code, () => ref.segment.set(f64.bigEndian, offset, offset / 3));
    if (!code) ref.bytes.writeDoubleBE(offset / 3, offset);
  }),

  string: onSegment(15, (world, ref, offset) => {
    const text = 'é🌈'.repeat(world.below(4));
    if (codeFor(ref, true, offset, Buffer.byteLength(text) + 1)) {
      return assert.throws(() => ref.segment.setString(offset, text), { code: /^ERR_OFFHEAP_/ });
    }
    assert.equal(ref.segment.setString(offset, text), ref.bytes.write(`${text}\0`, offset));
    assert.equal(ref.segment.getString(offset), text);
  }),

  slice: onSegment(50, (world, ref, offset) => {
    const size = world.below(Math.max(ref.bytes.length - offset, 0) + 2);
    let segment = expecting(codeFor(ref, false, offset, size), () =>
      ref.segment.asSlice(offset, size),
    );
    if (!segment) return;
    const isReadOnly = ref.isReadOnly || world.chance(0.15);
    if (isReadOnly) segment = segment.asReadOnly();
    else if (world.chance(0.2)) segment = SegmentAllocator.slicing(segment).allocate(size);
    world.refs.add({
      ...ref,
      segment,
      isReadOnly,
      bytes: ref.bytes.subarray(offset, offset + size),
    });
  }),

  copy: onSegment(50, (world, ref, offset) => {
    const from = world.refs.pick();
    const code = codeFor(from, false) || codeFor(ref, true, offset, from.bytes.length);
    expecting(code, () => ref.segment.copyFrom(from.segment, offset));
    if (!code) ref.bytes.set(from.bytes, offset);
  }),

  compare: onSegment(20, (world, ref) => {
    const other = world.refs.pick();
    const code = codeFor(ref, false) || codeFor(other, false);
    const order = expecting(code, () => ref.segment.compare(other.segment));
    if (!code) assert.equal(order, ref.bytes.compare(other.bytes));
  }),

  view: onSegment(30, (world, ref) => {
    const view = expecting(codeFor(ref, true), () => ref.segment.asBuffer());
    if (view) world.views.add({ view, life: ref.life, bytes: ref.bytes });
  }),

  pin: onSegment(25, (world, { life, bytes, ...ref }) => {
    if (life.isWrapped) return;
    const pin = expecting(codeFor({ life, bytes, ...ref }, true), () => ref.segment.pin());
    if (!pin) return;
    life.pins++;
    const entry = { pin, bytes, isAlive: true };
    entry.release = () => {
      pin.release();
      if (entry.isAlive) life.unpin();
      entry.isAlive = false;
    };
    world.pins.add(entry);
  }),

  unpin: [20, (world) => world.pins.pick()?.release()],

  writeThrough: [
    40,
    (world) => {
      const entry = (world.chance(0.5) ? world.views : world.pins).pick();
      if (!entry) return;
      const [at, byte] = [world.below(entry.bytes.length), world.below(256)];
      (entry.view ?? entry.pin.buffer)[at] = byte;
      if ((entry.life ?? entry).isAlive) entry.bytes[at] = byte;
    },
  ],

  escape: onSegment(2, async (world, ref) => {
    if (codeFor(ref, true) || ref.life.isWrapped || ref.bytes.length === 0) return;
    const view = ref.segment.asBuffer();
    const stream = new ReadableStream({ type: 'bytes', start: (it) => it.enqueue(view) });
    const { value } = await stream.getReader().read();
    // Unlike a view, the escaped array does not keep its arena reachable.
    world.escapes.add({ array: value, owner: ref.life });
  }),

  /** What is written through an escaped view after the end must show up nowhere. */
  scribble: [
    10,
    (world) =>
      world.escapes.pick(({ owner }) => !owner.isAlive && owner.pins === 0)?.array.fill(0xdd),
  ],

  sort: onSegment(1, async (world, ref) => {
    if (!ref.life.isAlive) return;
    const count = Math.min(Math.floor(ref.bytes.length / 7), 3000);
    const records = Array.from({ length: count }, (_, index) => recordAt(ref.bytes, 7 * index));
    const sorted = sort(ref.segment.asSlice(0, 7 * count), {
      schema: Record,
      by: ['key'],
    }).toArray();
    const isCutShort =
      world.chance(0.3) && !ref.life.isAuto && world.lives.items.includes(ref.life);
    if (isCutShort) ref.life.end();
    try {
      assert.deepEqual(
        await sorted,
        records.sort((a, b) => a.key - b.key),
      );
    } catch (error) {
      if (!isCutShort || error.code !== 'ERR_OFFHEAP_CLOSED') throw error;
    }
  }),

  audit: [5, (world) => world.audit()],
};
