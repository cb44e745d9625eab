// Arguments that a user brings from Buffer, from C or from a file are honoured or refused.
import assert from 'node:assert';
import fc from 'fast-check';
import * as lib from 'offheap-arena';
import { describe, expect, test } from 'vitest';

const { Arena, calloc, free, malloc, MemoryManager, MemorySegment, realloc, u32 } = lib;
const segmentOf = (bytes) => Arena.ofAuto().allocate(bytes.length).copyFrom(bytes);

describe('ranges', () => {
  test("are Buffer's where they fit, and change nothing where they do not", () => {
    const index = fc.option(fc.integer({ min: -1, max: 18 }), { nil: undefined });
    const property = (bytes, start, end, asBigInt) => {
      const [from, to] = [start ?? 0, end ?? 16];
      const range = [start, end].map((it) => (asBigInt && it !== undefined ? BigInt(it) : it));
      const fits = from >= 0 && from <= to && to <= 16;
      const part = Buffer.from(bytes.subarray(from, to));
      const copied = Buffer.concat([Buffer.alloc(2), part], 20);
      const cases = [
        [bytes, (it) => it.fill(9, ...range), () => Buffer.from(bytes).fill(9, from, to)],
        [bytes, (it) => segmentOf(it.toBuffer(...range)), () => part],
        [Buffer.alloc(20), (it) => it.copyFrom(bytes, 2, ...range), () => copied],
        [Buffer.alloc(20), (it) => segmentOf(bytes).copyTo(it, 2, ...range) ?? it, () => copied],
      ];
      for (const [initial, use, expected] of cases) {
        const segment = segmentOf(initial);
        if (!fits) expect(() => use(segment)).toThrowCode('OUT_OF_BOUNDS');
        expect((fits ? use(segment) : segment).equals(fits ? expected() : initial)).toBe(true);
      }
    };
    const bytes = fc.uint8Array({ minLength: 16, maxLength: 16 });
    fc.assert(fc.property(bytes, index, index, fc.boolean(), property));
  });

  test.each([
    (it) => it.asBuffer(0, 4),
    (it) => it.asArrayBuffer(4),
    (it) => it.asTypedArray(Uint8Array, 0, 4),
    (it) => it.pin(0, 4),
    (it) => it.compare(it, 0, 4),
    (it) => it.equals(it, 4),
    (it) => it.mismatch(it, 0, 4),
    (it) => it.swap(it, 0, 4),
    (it) => it.toString('utf8'),
    (it) => it.fill(1, 'hex'),
    () => MemorySegment.wrap(new ArrayBuffer(8), 0, 4),
  ])('%s is refused', (use) => {
    expect(() => use(Arena.ofAuto().allocate(8))).toThrowCode('INVALID_ARGUMENT');
  });

  test('are not taken from the index that map passes', () => {
    const sizesOf = (segments) => segments.map((it) => it.byteSize);
    const buffers = [Buffer.alloc(3), Buffer.alloc(5)];
    const blocks = [
      ...[3, 5].map(malloc),
      ...Array.from([3, 5], malloc),
      ...[u32, u32].map(malloc),
    ];
    expect(sizesOf(blocks)).toEqual([3, 5, 3, 5, 4, 4]);
    expect(sizesOf(buffers.map(MemorySegment.wrap))).toEqual([3, 5]);
    expect(sizesOf(Array.from(buffers, MemorySegment.wrap))).toEqual([3, 5]);
    const three = segmentOf(buffers[0]);
    expect(buffers.map(three.equals, three)).toEqual([true, false]);
    blocks.forEach(free);
  });
});

test('malloc takes a count after a layout', () => {
  const block = malloc(u32, 100);
  expect(block.byteSize).toBe(400);
  expect(() => malloc(u32, -1)).toThrowCode('INVALID_ARGUMENT');
  free(block);
});

test('a bigint in range is an offset or a size', () => {
  const arena = Arena.ofAuto();
  const segment = arena.allocate(16n);
  segment.setUint32(4n, 7);
  segment.set(u32, 8n, 8);
  u32.accessor().set(segment, 3n, 9);
  const read = [segment.getUint32(4n), segment.get(u32, 8n), u32.accessor().get(segment, 3n)];
  expect(read).toEqual([7, 8, 9]);
  const blocks = [malloc(3n), calloc(2n, 4n), realloc(null, 5n)];
  const others = [segment.asSlice(4n), segment.asSlice(4n, 2n), arena.allocate(u32, 2n)];
  expect([...blocks, ...others].map((it) => it.byteSize)).toEqual([3, 8, 5, 12, 2, 8]);
  for (const offset of [-1n, 13n, 2n ** 53n + 1n, 2n ** 64n, 2n ** 2000n]) {
    expect(() => segment.getUint32(offset)).toThrowCode('OUT_OF_BOUNDS');
  }
  blocks.forEach(free);
});

describe('in place of options', () => {
  const memory = new MemoryManager({ byteSize: 2 ** 20, name: 'all' });

  test.each([
    [memory],
    [[]],
    [new Map()],
    [new Date()],
    [AbortSignal.abort()],
    [Promise.resolve()],
  ])('%o is refused', async (value) => {
    expect(() => Arena.ofConfined(value)).toThrowCode('INVALID_ARGUMENT', /options/);
    await expect(memory.reserveAsync('a', 1, value)).rejects.toThrowCode('INVALID_ARGUMENT');
  });

  test("an instance of the user's own class is read", async () => {
    class Empty {}
    class Config {
      get byteLimit() {
        return 8;
      }
      describe() {}
    }
    Arena.ofConfined(new Empty()).close();
    expect(() => Arena.ofAuto(new Config()).allocate(9)).toThrowCode('LIMIT');
    expect((await Arena.ofAuto().allocateAsync(8, new AbortController())).byteSize).toBe(8);
  });
});

test('assert.deepStrictEqual compares the bytes', () => {
  const [a, b, c] = ['abc', 'abc', 'abd'].map((text) => segmentOf(Buffer.from(text)));
  assert.deepStrictEqual({ a }, { a: b });
  expect(() => assert.deepStrictEqual({ a }, { a: c })).toThrow(assert.AssertionError);
  expect(() => assert.deepStrictEqual(a, a.asSlice(1))).toThrow(assert.AssertionError);
});

test('attaching a segment that was posted itself says to use share()', () => {
  const posted = structuredClone(Arena.ofAuto().allocate(8));
  expect(() => MemorySegment.attach(posted)).toThrowCode('INVALID_ARGUMENT', /post its share\(\)/);
});
