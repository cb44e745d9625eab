import { inspect } from 'node:util';
import fc from 'fast-check';
import { Arena, MemorySegment } from 'offheap-arena';
import { describe, expect, test } from 'vitest';

const arena = Arena.ofAuto();
const of = (...bytes) => arena.allocate(bytes.length).copyFrom(Uint8Array.from(bytes));

const TYPES = {
  ...{ Int8: 1, Uint8: 1, Int16: 2, Uint16: 2, Int32: 4, Uint32: 4 },
  ...{ Float32: 4, Float64: 8, BigInt64: 8, BigUint64: 8 },
};

describe.each(Object.entries(TYPES))('%s', (type, size) => {
  const [get, set] = [`get${type}`, `set${type}`];

  test('agrees with DataView, conversions included', () => {
    const others = fc.constantFrom('12', true, { valueOf: () => (type[0] === 'B' ? 7n : 7) });
    const numbers = fc.oneof(fc.double(), fc.integer(), fc.constantFrom(undefined, null, 'x'));
    const value = fc.oneof(type[0] === 'B' ? fc.bigInt() : numbers, others);
    const segment = arena.allocate(40).asSlice(3, 32);
    const oracle = new DataView(new ArrayBuffer(32));
    const order = fc.constantFrom(true, false, undefined);
    const property = (offset, it, littleEndian) => {
      segment[set](offset, it, littleEndian);
      oracle[set](offset, it, littleEndian ?? true);
      expect(segment[get](offset, littleEndian)).toBe(oracle[get](offset, littleEndian ?? true));
      // The bits of a NaN are the runtime's to choose.
      if (Number.isNaN(segment[get](offset, littleEndian))) segment.copyFrom(oracle);
      expect(segment.mismatch(oracle)).toBe(-1);
    };
    fc.assert(fc.property(fc.nat(32 - size), value, order, property));
  });

  test('stays inside its bounds', () => {
    const whole = arena.allocate(30);
    const segment = whole.asSlice(10, 10);
    const one = type[0] === 'B' ? 1n : 1;
    for (const offset of [-1, 11 - size, 0.5, NaN, Infinity, 2 ** 32, 2 ** 32 + 6, -(2 ** 32)]) {
      expect(() => segment[get](offset)).toThrowCode('OUT_OF_BOUNDS');
      expect(() => segment[set](offset, one)).toThrowCode('OUT_OF_BOUNDS');
    }
    for (const offset of ['0', undefined, null, { valueOf: () => 0 }]) {
      expect(() => segment[get](offset)).toThrowCode('INVALID_ARGUMENT');
      expect(() => segment[set](offset, one)).toThrowCode('INVALID_ARGUMENT');
    }
    expect(() => segment[set](0, type[0] === 'B' ? 1 : 1n)).toThrowCode('INVALID_ARGUMENT');
    expect(whole.equals(new Uint8Array(30))).toBe(true);
  });
});

test('booleans are one byte', () => {
  const segment = of(0, 2, 9);
  segment.setBoolean(2, false);
  segment.setBoolean(0, true);
  expect([0, 1, 2].map((at) => segment.getBoolean(at))).toEqual([true, true, false]);
  expect([...segment.toBuffer()]).toEqual([1, 2, 0]);
});

test('slices', () => {
  const segment = arena.allocate(100);
  for (const range of [[-1], [10, -1], [120, 0], [0, 120], [101], [0, 0.5], [NaN, 1]]) {
    expect(() => segment.asSlice(...range)).toThrowCode('OUT_OF_BOUNDS');
  }
  expect(segment.asSlice(100, 0).byteSize).toBe(0);
  const inner = segment.asSlice(10).asSlice(5, 2).fill(7);
  expect(inner.address).toBe(segment.address + 15n);
  expect([...segment.asSlice(14, 4).toBuffer()]).toEqual([0, 7, 7, 0]);
  expect(segment.asReadOnly().asSlice(1).isReadOnly).toBe(true);
  expect(inspect(inner)).toBe('MemorySegment { byteSize: 2, isAlive: true, isReadOnly: false }');
});

describe('bulk operations', () => {
  test('mismatch, compare and equals agree with Buffer', () => {
    const bytes = fc.array(fc.constantFrom(0, 127, 128, 255), { maxLength: 4 });
    const property = (common, tailA, tailB) => {
      const [a, b] = [tailA, tailB].map((tail) => Buffer.from([...common, ...tail]));
      let first = 0;
      while (first < a.length && a[first] === b[first]) first++;
      for (const other of [b, of(...b)]) {
        expect(of(...a).mismatch(other)).toBe(a.equals(b) ? -1 : first);
        expect(of(...a).compare(other)).toBe(a.compare(b));
        expect(of(...a).equals(other)).toBe(a.equals(b));
      }
    };
    const common = fc.uint8Array({ maxLength: 9000, size: 'max' });
    fc.assert(fc.property(fc.oneof(bytes, common), bytes, bytes, property));
  });

  test('overlapping copies act as if through a temporary', () => {
    const property = (from, to, length, way) => {
      const oracle = Uint8Array.from({ length: 200 }, (_, index) => index);
      const segment = of(...oracle);
      const source = segment.asSlice(from, length);
      if (way === 'from') segment.copyFrom(source, to);
      if (way === 'to') source.copyTo(segment, to);
      if (way === 'from view') segment.copyFrom(source.asBuffer(), to);
      if (way === 'to view') source.copyTo(segment.asBuffer(), to);
      expect(segment.mismatch(oracle.copyWithin(to, from, from + length))).toBe(-1);
    };
    const way = fc.constantFrom('from', 'to', 'from view', 'to view');
    fc.assert(fc.property(fc.nat(100), fc.nat(100), fc.nat(100), way, property));
  });

  test('copies move bytes, whatever the elements are, and all or none', () => {
    const segment = arena.allocate(16).copyFrom(Float64Array.of(1, 1.5).subarray(1), 8);
    const target = new Float64Array(3);
    segment.copyTo(target.buffer, 8);
    expect([...target]).toEqual([0, 0, 1.5]);
    expect(() => segment.copyFrom(new Uint8Array(9), 8)).toThrowCode('OUT_OF_BOUNDS');
    expect(() => segment.copyTo(target, 9)).toThrowCode('OUT_OF_BOUNDS');
    expect(() => segment.copyFrom([1, 2])).toThrowCode('INVALID_ARGUMENT');
    expect(() => segment.copyTo(segment.asReadOnly())).toThrowCode('READ_ONLY');
    expect(segment.getFloat64(8)).toBe(1.5);
  });

  test('swap', () => {
    const segment = of(1, 2, 3, 4);
    segment.asSlice(0, 2).swap(segment.asSlice(2));
    segment.swap(segment);
    expect(() => segment.asSlice(0, 2).swap(segment.asSlice(1, 2))).toThrowCode('INVALID_ARGUMENT');
    expect(() => segment.swap(of(1))).toThrowCode('INVALID_ARGUMENT');
    expect([...segment.toBuffer()]).toEqual([3, 4, 1, 2]);
  });

  test('fill takes one byte', () => {
    expect([...of(0, 0).fill(-1).toBuffer()]).toEqual([255, 255]);
    for (const byte of [256, 0.5, 'a', undefined]) {
      expect(() => of(0).fill(byte)).toThrowCode('INVALID_ARGUMENT');
    }
  });
});

describe('strings', () => {
  test('have a terminator', () => {
    const sizes = ['', 'yen ¥', 'rainbow 🌈'].map((text) => arena.allocateString(text).byteSize);
    expect(sizes).toEqual([1, 7, 13]);
    expect(() => of(65, 0).asSlice(0, 1).getString()).toThrowCode('OUT_OF_BOUNDS');
    expect(() => of(65, 0, 0).getString(0, 'utf16le')).toThrowCode('OUT_OF_BOUNDS');
  });

  test.each(['utf8', 'utf16le'])('come back from %s as they went in', (encoding) => {
    const text = fc.string({ unit: 'binary' }).filter((it) => !it.includes('\0'));
    const property = (it, offset) => {
      const segment = arena.allocate(100).fill(255);
      const expected = Buffer.from(`${it}\0`, encoding);
      expect(segment.setString(offset, it, encoding)).toBe(expected.length);
      expect(segment.asSlice(offset, expected.length).mismatch(expected)).toBe(-1);
      expect(segment.getUint8(offset + expected.length)).toBe(255);
      expect(segment.getString(offset, encoding)).toBe(it);
    };
    fc.assert(fc.property(text, fc.nat(9), property));
  });

  test('are written whole and unchanged, or not at all', () => {
    const segment = arena.allocate(4);
    expect(() => segment.setString(0, 'four')).toThrowCode('OUT_OF_BOUNDS');
    expect(() => segment.setString(0, '\ud800')).toThrowCode('INVALID_ARGUMENT');
    expect(() => segment.setString(0, 'é', 'ascii')).toThrowCode('INVALID_ARGUMENT');
    expect(() => segment.setString(0, '€', 'latin1')).toThrowCode('INVALID_ARGUMENT');
    expect(() => segment.setString(0, 'ab', 'hex')).toThrowCode('INVALID_ARGUMENT');
    expect(() => segment.setString(0, 1)).toThrowCode('INVALID_ARGUMENT');
    expect(segment.getInt32(0)).toBe(0);
    expect(arena.allocateString('é', 'latin1').getString(0, 'latin1')).toBe('é');
  });
});

describe('wrap', () => {
  test('shares exactly the bytes of a view or buffer', () => {
    const bytes = new Uint8Array(8);
    const segment = MemorySegment.wrap(bytes.subarray(2, 6));
    segment.fill(1).asBuffer()[0] = 2;
    expect([...bytes]).toEqual([0, 0, 2, 1, 1, 1, 0, 0]);
    expect(() => segment.getUint8(4)).toThrowCode('OUT_OF_BOUNDS');
    expect(segment.address).toBe(MemorySegment.wrap(bytes.buffer).address + 2n);
    expect(MemorySegment.wrap(new SharedArrayBuffer(4)).fill(1).getUint8(3)).toBe(1);
    expect(() => MemorySegment.wrap('text')).toThrowCode('INVALID_ARGUMENT');
  });

  test('dies when the buffer shrinks', () => {
    const buffer = new ArrayBuffer(8, { maxByteLength: 8 });
    const segment = MemorySegment.wrap(buffer);
    buffer.resize(4);
    expect(() => segment.getUint8(7)).toThrowCode('CLOSED');
  });
});
