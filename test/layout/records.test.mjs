import fc from 'fast-check';
import * as lib from 'offheap-arena';
import { afterAll, describe, expect, test } from 'vitest';
import { inChild } from '../support/child.mjs';
import { expectedBytes, groupModels, layoutOf, leavesOf, valueAt, valuesOf } from './models.mjs';

const { Arena, array, bool, chars, f32, f64, i8, i16, i32, i64, padding, pointer } = lib;
const { struct, u8, u16, u32, u64, union } = lib;

const arena = Arena.ofConfined();
afterAll(() => arena.close());

/** A segment of 0xEE bytes, in which every write shows. */
function dirty(byteSize) {
  const segment = arena.allocate(byteSize);
  segment.fill(0xee);
  return segment;
}

function hexOf(layout, value) {
  const segment = dirty(layout.byteSize);
  segment.set(layout, 0, value);
  return segment.toBuffer().toString('hex');
}

const read = (layout, hex) => lib.MemorySegment.wrap(Buffer.from(hex, 'hex')).get(layout);

const cases = groupModels().chain((model) => fc.tuple(fc.constant(model), valuesOf(model)));

describe('the stored format', () => {
  // Users keep these bytes in files. A change here breaks their data.
  test.each([
    [i8, -2, 'fe'],
    [u8, 200, 'c8'],
    [i16, -2, 'feff'],
    [u16.bigEndian, 0x1234, '1234'],
    [i32.bigEndian, -2, 'fffffffe'],
    [u32, 0x89abcdef, 'efcdab89'],
    [i64, -(2n ** 63n), '0000000000000080'],
    [u64.bigEndian, 0x0102030405060708n, '0102030405060708'],
    [pointer, 0x7f00000010n, '100000007f000000'],
    [f32, 1.5, '0000c03f'],
    [f64, -0, '0000000000000080'],
    [f64.bigEndian, -Infinity, 'fff0000000000000'],
    [bool, true, '01'],
    [chars(6), 'é!', 'c3a921000000'],
    [chars(4), '🌈', 'f09f8c88'],
    [chars(4), '\ufeffa', 'efbbbf61'],
    [array(u16, 2), [1, 2], '01000200'],
    [struct({ a: u8, b: u32, c: u8 }), { a: 1, b: 2, c: 3 }, '010000000200000003000000'],
    [struct({ a: u8, gap: padding(2), b: u16 }, { packed: true }), { a: 1, b: 2 }, '0100000200'],
    [union({ small: u8, wide: u32 }), { small: 7, wide: 7 }, '07000000'],
  ])('%s', (layout, value, hex) => {
    expect(hexOf(layout, value)).toBe(hex);
    expect(read(layout, hex)).toEqual(value);
  });

  test('reads what C may have left', () => {
    expect(read(bool, '02')).toBe(true);
    expect(read(chars(4), '61006263')).toBe('a');
    expect(read(chars(2), '61ff')).toBe('a\ufffd');
  });

  test('agrees with Buffer on random records, and touches no neighbour', () => {
    fc.assert(
      fc.property(cases, ([model, record]) => {
        const layout = layoutOf(model);
        const segment = dirty(layout.byteSize + 6);
        segment.set(layout, 3, record);
        const edge = Buffer.alloc(3, 0xee);
        const expected = Buffer.concat([edge, expectedBytes(model, record), edge]);
        expect(segment.toBuffer().toString('hex')).toBe(expected.toString('hex'));

        const found = segment.get(layout, 3);
        const given = leavesOf(model).filter(({ path }) => valueAt(record, path) !== undefined);
        const expectedValues = given.map(({ path }) => valueAt(record, path));
        expect(given.map(({ path }) => valueAt(found, path))).toEqual(expectedValues);
        expect(given.map(({ path }) => layout.accessor(...path).get(segment.asSlice(3)))).toEqual(
          expectedValues,
        );
      }),
      { numRuns: 150 },
    );
  });

  test('holds text of every length, ASCII or not', () => {
    for (const byteSize of [0, 1, 24, 25, 128, 129, 300]) {
      const layout = chars(byteSize);
      for (let length = 0; length <= byteSize; length++) {
        const ascii = 'abcdefg'.repeat(50).slice(0, length);
        for (const text of length < 2 ? [ascii] : [ascii, `${ascii.slice(2)}é`]) {
          const hex = hexOf(layout, text);
          expect(hex).toBe(
            Buffer.from(text)
              .toString('hex')
              .padEnd(2 * byteSize, '0'),
          );
          expect(read(layout, hex)).toBe(text);
        }
      }
    }
  });

  test('is the same for a safe integer and its bigint', () => {
    fc.assert(
      fc.property(fc.maxSafeInteger(), (value) => {
        const unsigned = Math.abs(value);
        expect(hexOf(i64, value)).toBe(hexOf(i64, BigInt(value)));
        expect(hexOf(i64.bigEndian, value)).toBe(hexOf(i64.bigEndian, BigInt(value)));
        expect(hexOf(u64, unsigned)).toBe(hexOf(u64, BigInt(unsigned)));
      }),
    );
  });
});

describe('an invalid record', () => {
  test.each([
    [u8, [256, -1, 1.5, NaN, '1', 1n, true, null, undefined, Object(1)]],
    [i8, [128, -129]],
    [i16, [32768, -32769]],
    [u16, [65536, -1]],
    [i32, [2 ** 31, -(2 ** 31) - 1]],
    [u32, [2 ** 32, -1, Infinity]],
    [i64, [2n ** 63n, -(2n ** 63n) - 1n, 2 ** 53, 0.5, '1']],
    [u64, [2n ** 64n, -1n, -1, 2 ** 53]],
    [pointer, [-1n, null]],
    [f32, [3.5e38, -1e39, '1', 1n]],
    [f64, ['1', 1n, null, undefined]],
    [bool, [0, 1, 'true']],
    [chars(4), ['hello', 'ééé', 'a\0', '\ud83c', 5, Buffer.from('a')]],
    [chars(200), ['é'.repeat(101), `${'a'.repeat(150)}\0`, `${'a'.repeat(150)}\udc00`]],
    [array(u8, 2), [[1], [1, 2, 3], 'ab', { length: 2, 0: 1, 1: 1 }, new Uint8Array(3)]],
    [array(u8, 100), [new Uint8Array(99), null]],
    [struct({ a: u8 }), [null, 1, 'a']],
    [union({ a: u8, b: u16 }), [{}, { c: 1 }, { a: 1, b: 2 }, null]],
  ])('for %s is named and writes nothing', (layout, values) => {
    const outer = struct({ first: u32, part: layout });
    const segment = dirty(outer.byteSize);
    for (const part of values) {
      const named = /field 'part' must be/;
      expect(() => segment.set(layout, 0, part)).toThrowCode('INVALID_RECORD');
      expect(() => segment.set(outer, 0, { first: 1, part })).toThrowCode('INVALID_RECORD', named);
      expect(() => outer.accessor('part').set(segment, 0, part)).toThrowCode(
        'INVALID_RECORD',
        named,
      );
    }
    expect(segment.equals(dirty(outer.byteSize))).toBe(true);
  });

  test('is reported with the path of any one bad value', () => {
    fc.assert(
      fc.property(cases, fc.nat(), ([model, record], pick) => {
        const given = leavesOf(model).filter(({ path }) => valueAt(record, path) !== undefined);
        const { path } = given[pick % given.length];
        const spoilt = structuredClone(record);
        valueAt(spoilt, path.slice(0, -1))[path.at(-1)] = null;
        const layout = layoutOf(model);
        const segment = dirty(layout.byteSize);
        const field = path.map((it) => (typeof it === 'number' ? `[${it}]` : `.${it}`)).join('');
        expect(() => segment.set(layout, 0, spoilt)).toThrow(`field '${field.slice(1)}' must be`);
        expect(segment.equals(dirty(layout.byteSize))).toBe(true);
      }),
    );
  });

  test('says which field, which value and which record', () => {
    const shape = struct({ corners: array(struct({ x: u8 }), 2) });
    const write = (x) => shape.accessor().set(dirty(20), 7, { corners: [{ x: 1 }, { x }] });
    expect(() => write(300)).toThrow(
      expect.objectContaining({
        name: 'RangeError',
        field: 'corners[1].x',
        position: 7,
        message:
          "Invalid record at position 7: field 'corners[1].x' must be an integer from 0 to 255 " +
          '(u8); received 300',
      }),
    );
    expect(() => write(undefined)).toThrowCode('INVALID_RECORD', /it is missing/);
    expect(() => write('1')).toThrow(TypeError);
  });
});

describe('values', () => {
  test('of f32 round, and may be NaN or infinite', () => {
    const values = [0.1, NaN, Infinity, 3.4028235e38, 1e-60];
    const layout = array(f32, values.length);
    expect(read(layout, hexOf(layout, values))).toEqual(values.map(Math.fround));
  });

  test('may be class instances, have more properties, and hold typed arrays', () => {
    class Reading {
      extra = 'ignored';
      get samples() {
        return Uint8Array.of(1, 2);
      }
    }
    expect(hexOf(struct({ samples: array(u16, 2) }), new Reading())).toBe('01000200');
  });

  test('of a union can be written back as they were read', () => {
    const members = { float: f32, flag: bool, text: chars(8), word: u32, wide: u64 };
    const layout = struct({ tag: u64, body: union(members) });
    fc.assert(
      fc.property(fc.uint8Array({ minLength: 16, maxLength: 16 }), (bytes) => {
        const hex = Buffer.from(bytes).toString('hex');
        expect(hexOf(layout, read(layout, hex))).toBe(hex);
      }),
    );
  });

  test.each([
    { a: struct({ t: u8, v: u32 }), b: struct({ v: u32, t: u8 }) },
    { a: struct({ on: bool, v: u16, w: u8 }), b: struct({ v: u16, on: bool, f: f32 }) },
    { a: array(struct({ t: u8, v: u16 }), 2), b: struct({ v: u16, u: union({ x: u8, y: bool }) }) },
    { text: struct({ type: u8, text: chars(7) }), move: array(u32, 2) },
  ])('of a union are written back though one member pads where another has data', (members) => {
    const layout = union(members);
    const byte = fc.oneof(fc.constant(0), fc.nat(255));
    fc.assert(
      fc.property(fc.array(byte, { minLength: 8, maxLength: 8 }), (bytes) => {
        const record = read(layout, Buffer.from(bytes).toString('hex'));
        expect(read(layout, hexOf(layout, record))).toEqual(record);
      }),
    );
  });

  test('may have very many fields', () => {
    const names = Array.from({ length: 17_000 }, (_, index) => `f${index}`);
    const layout = struct(Object.fromEntries(names.map((name) => [name, u64])));
    const record = Object.fromEntries(names.map((name, index) => [name, BigInt(index)]));
    expect(read(layout, hexOf(layout, record))).toEqual(record);
  });

  test('cannot come from a view of a closed arena', () => {
    const other = Arena.ofConfined();
    const view = other.allocate(16).asTypedArray(Int32Array);
    other.close();
    for (const layout of [i32, f64]) {
      expect(() => arena.allocateFrom(layout, view)).toThrowCode('CLOSED');
    }
  });

  test('of a union may give a member named like a method of every object', () => {
    expect(hexOf(union({ toString: u8, wide: u16 }), { wide: 0x0102 })).toBe('0201');
  });

  test('keep odd field names, in order', () => {
    const names = ['a"b', "c'd", '\\', '\n', '\u2028', '${x}', '"]);throw 1;//', '', '-1', '01'];
    names.push('constructor', 'view', 'at', '\ud800');
    const layout = struct(Object.fromEntries(names.map((name) => [name, u8])));
    const entries = names.map((name, index) => [name, index]);
    const hex = hexOf(layout, Object.fromEntries(entries));
    expect(Object.entries(read(layout, hex))).toEqual(entries);
  });
});

test('everything works where code cannot be made from strings', async () => {
  const run = ({ lib, codeOf }) => {
    const { Arena, array, chars, f32, i64, padding, struct, u8, union } = lib;
    const corner = struct({ x: f32.bigEndian, name: chars(3) });
    const layout = struct({
      'a"b': u8,
      gap: padding(9),
      id: i64,
      corners: array(corner, 2),
      either: union({ small: u8, large: i64 }),
    });
    const corners = [1, 2].map((x) => ({ x, name: 'é' }));
    const record = { 'a"b': 1, id: -2, corners, either: { small: 3 } };
    const segment = Arena.ofAuto().allocateFrom(layout, [record, record]);
    segment.fill(0xee);
    segment.set(layout, 0, record);
    layout.accessor('corners', 1, 'x').set(segment, 1, 0.5);
    let message;
    try {
      layout.accessor().set(segment, 1, { ...record, corners: [corners[0], { x: 1 }] });
    } catch (error) {
      message = error.message;
    }
    const text = JSON.stringify(segment.get(layout), (_, it) =>
      typeof it === 'bigint' ? `${it}n` : it,
    );
    const canGenerate = codeOf(() => new Function('')) === undefined;
    return { canGenerate, message, text, hex: segment.toBuffer().toString('hex') };
  };
  const [generated, plain] = await Promise.all([
    inChild(run),
    inChild(run, { flags: ['--disallow-code-generation-from-strings'] }),
  ]);
  expect(generated.canGenerate).toBe(true);
  expect(generated.message).toContain("'corners[1].name'");
  expect(plain).toEqual({ ...generated, canGenerate: false });
});
