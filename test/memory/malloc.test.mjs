import fc from 'fast-check';
import * as lib from 'offheap-arena';
import { expect, test } from 'vitest';
import { inChild } from '../support/child.mjs';

const { Arena, calloc, free, malloc, MemorySegment, memoryUsage, realloc, unsafe } = lib;
const size = fc.oneof(fc.nat(100), fc.nat(10_000), fc.nat(3_000_000));

test('calloc is zero whatever malloc left behind', () => {
  const property = (first, second) => {
    free(malloc(first).fill(255));
    const segment = calloc(second, 1);
    const arena = Arena.ofConfined();
    for (const it of [segment, arena.allocate(first)]) {
      expect(it.equals(new Uint8Array(it.byteSize))).toBe(true);
    }
    expect(segment.address % 16n).toBe(0n);
    free(segment.fill(255));
    arena.close();
  };
  fc.assert(fc.property(size, size, property), { numRuns: 50 });
});

test('malloc never shows what an arena or a page held', () => {
  const arena = Arena.ofConfined();
  // Whole pages on every system: a piece of a page is never used twice.
  const { address } = arena.allocate(2 ** 16).fill(0xa5);
  arena.close();
  const segment = malloc(2 ** 16);
  expect([segment.address, segment.toBuffer().includes(0xa5)]).toEqual([address, false]);
  free(segment);
});

test('realloc keeps the bytes and kills the old segment', () => {
  const before = memoryUsage().liveBytes;
  const property = (steps) => {
    let segment = realloc(null, 0);
    let model = Buffer.alloc(0);
    for (const [index, [byteSize, withView]] of steps.entries()) {
      const [old, slice] = [segment, segment.asSlice(0)];
      const view = withView ? old.asBuffer() : [];
      segment = realloc(old, byteSize + 1);
      const kept = model.subarray(0, byteSize + 1);
      expect(segment.asSlice(0, kept.length).equals(kept)).toBe(true);
      expect([old.isAlive, slice.isAlive, view.length]).toEqual([false, false, 0]);
      free(old);
      segment.copyFrom((model = Buffer.alloc(byteSize + 1, `${index} step`)));
    }
    expect(realloc(segment, 0)).toBe(MemorySegment.NULL);
    expect(memoryUsage().liveBytes).toBe(before);
  };
  fc.assert(fc.property(fc.array(fc.tuple(size, fc.boolean())), property), { numRuns: 30 });
});

test('a failed realloc leaves the old block whole', () => {
  const segment = malloc(8).fill(3);
  expect(() => realloc(segment, 2 ** 50)).toThrowCode('OUT_OF_MEMORY');
  expect(() => realloc(segment, -1)).toThrowCode('INVALID_ARGUMENT');
  expect(segment.getUint8(7)).toBe(3);
  segment[Symbol.dispose]();
  expect(() => realloc(segment, 8)).toThrowCode('CLOSED');
});

test('a pin keeps the old bytes apart from the reallocated ones', () => {
  const old = malloc(100).fill(1);
  const pin = old.pin();
  const segment = realloc(old, 101).fill(2);
  expect(pin.buffer).toEqual(Buffer.alloc(100, 1));
  pin.release();
  free(segment);
});

test("a layout's size and alignment are kept, through realloc too", () => {
  const Line = lib.struct({ id: lib.u32 }, { byteAlignment: 256 });
  const segments = [malloc(Line), calloc(3, Line), realloc(malloc(Line), 700)];
  expect(segments.map((it) => it.byteSize)).toEqual([256, 768, 700]);
  expect(segments.map((it) => it.address % 256n)).toEqual([0n, 0n, 0n]);
  segments.forEach(free);
});

test('free takes null and a freed block, and nothing foreign', () => {
  const segment = malloc(8);
  const pool = new lib.MemorySegmentPool({ segmentSize: 8, maxSize: 1 });
  const foreign = [segment.asSlice(0), segment.asReadOnly(), Arena.ofAuto().allocate(8)];
  for (const it of [...foreign, pool.acquire(), MemorySegment.wrap(Buffer.alloc(8)), 0, {}]) {
    expect(() => free(it)).toThrowCode('INVALID_ARGUMENT');
    expect(() => realloc(it, 8)).toThrowCode('INVALID_ARGUMENT');
  }
  for (const it of foreign) it[Symbol.dispose]();
  expect(() => foreign[0].release()).toThrowCode('INVALID_ARGUMENT');
  expect(segment.isAlive).toBe(true);
  [null, undefined, MemorySegment.NULL, segment, segment].forEach(free);
  expect([segment.isAlive, MemorySegment.NULL.isAlive]).toEqual([false, true]);
  expect([MemorySegment.NULL.address, MemorySegment.NULL.byteSize]).toEqual([0n, 0]);
  pool.close();
});

test('bad sizes are refused', () => {
  for (const bad of [-1, 1.5, NaN, '8', undefined]) {
    expect(() => malloc(bad)).toThrowCode('INVALID_ARGUMENT');
    expect(() => calloc(bad, 8)).toThrowCode('INVALID_ARGUMENT');
  }
  expect(() => calloc(2 ** 40, 2 ** 40)).toThrowCode('INVALID_ARGUMENT');
  expect(() => malloc(2 ** 50)).toThrowCode('OUT_OF_MEMORY');
});

test('unsafe.segmentAt gives bounds and a lifetime to an address', () => {
  const block = calloc(4, 4);
  const arena = Arena.ofConfined();
  const segment = unsafe.segmentAt(block.address + 4n, 4, arena);
  segment.setInt32(0, 42);
  expect(unsafe.segmentAt(block.address, 8).getInt32(4)).toBe(42);
  expect(() => segment.getInt32(1)).toThrowCode('OUT_OF_BOUNDS');
  arena.close();
  expect([segment.isAlive, block.getInt32(4)]).toEqual([false, 42]);
  expect(() => unsafe.segmentAt(8n, 1, arena)).toThrowCode('CLOSED');
  for (const args of [
    [0n, 1],
    [-1n, 0],
    [2n ** 64n, 0],
    [8, 1],
    [8n, -1],
    [8n, 1, {}],
  ]) {
    expect(() => unsafe.segmentAt(...args)).toThrowCode('INVALID_ARGUMENT');
  }
  free(block);
});

test('realloc moves away from a buffer that has escaped', async () => {
  const old = malloc(100);
  const pin = old.pin();
  const stream = new ReadableStream({ type: 'bytes', start: (it) => it.enqueue(pin.buffer) });
  const { value: escaped } = await stream.getReader().read();
  pin.release();
  const segment = realloc(old, 101).fill(2);
  expect([escaped.length, escaped.includes(2)]).toEqual([100, false]);
  free(segment);
});

test('foreign memory is cleaned up once its arena is closed and its last pin released', () => {
  const block = calloc(4, 4);
  const arena = Arena.ofConfined();
  expect(() => unsafe.segmentAt(block.address, 16, arena, 'free')).toThrowCode('INVALID_ARGUMENT');
  const pin = unsafe.segmentAt(block.address, 16, arena, () => free(block)).pin();
  arena.close();
  expect(block.isAlive).toBe(true);
  pin.release();
  expect(block.isAlive).toBe(false);
});

test('foreign memory of an auto arena is cleaned up at collection, and a throw only warns', async () => {
  const warnings = await inChild(async ({ lib: { Arena, unsafe }, collectUntil }) => {
    const codes = [];
    process.on('warning', ({ code }) => codes.push(code));
    const fail = () => {
      throw new Error('not freed');
    };
    const arena = Arena.ofConfined();
    unsafe.segmentAt(8n, 0, arena, fail);
    arena.close();
    unsafe.segmentAt(8n, 0, Arena.ofAuto(), fail);
    await collectUntil(() => codes.length === 2);
    return codes;
  });
  expect(warnings).toEqual(Array(2).fill('ERR_OFFHEAP_CLOSE_ACTION'));
});
