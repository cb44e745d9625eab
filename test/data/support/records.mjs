import { deepStrictEqual, strictEqual } from 'node:assert';
import fc from 'fast-check';
import * as lib from 'offheap-arena';
import { bytes, nullable, schema, utf8 } from 'offheap-arena/data';

export const KiB = 1024;
export const MiB = 1024 * KiB;

/** Gives whole numbers below a bound, the same ones for the same seed. */
export function randomInts(seed) {
  let state = seed;
  return (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Fails with the first record that differs, not with a diff of thousands. */
export function assertSameRecords(actual, expected) {
  strictEqual(actual.length, expected.length);
  for (const [at, record] of expected.entries()) {
    const isSame = Object.keys(record).every((name) => Object.is(record[name], actual[at][name]));
    if (!isSame) deepStrictEqual({ at, record: actual[at] }, { at, record });
  }
}

const integers = (bits, isSigned) => {
  const min = isSigned ? -(2n ** BigInt(bits - 1)) : 0n;
  const max = min + 2n ** BigInt(bits) - 1n;
  const values = fc.oneof(fc.bigInt({ min, max }), fc.constantFrom(min, 0n, 1n, max));
  return bits === 64 ? values : values.map(Number);
};
const oddFloats = fc.constantFrom(NaN, 0, -0, Infinity, -Infinity, 1, -1);
const textOf = (units, maxLength) => fc.string({ unit: fc.constantFrom(...units), maxLength });
// U+FFFD sorts after the rainbow in UTF-16, and before it by code point.
const tails = textOf(['a', 'b', '\0', '\x01', '\x02', 'é', '\ufffd', '🌈'], 4);
const texts = fc
  .tuple(fc.constantFrom(0, 0, 5, 6, 7, 13, 40), tails)
  .map(([length, tail]) => 'p'.repeat(length) + tail);
const blobs = fc
  .array(fc.constantFrom(0, 1, 2, 254, 255), { maxLength: 10 })
  .map((list) => Buffer.from(list));

const FIXED_FIELDS = [
  ...[8, 16, 32, 64].flatMap((bits) => [
    [lib[`u${bits}`], integers(bits, false)],
    [lib[`i${bits}`], integers(bits, true)],
    [lib[`i${bits}`].bigEndian, integers(bits, true)],
  ]),
  [lib.f32, fc.oneof(fc.float(), oddFloats)],
  [lib.f32.bigEndian, fc.oneof(fc.float(), oddFloats)],
  [lib.f64, fc.oneof(fc.double(), oddFloats)],
  [lib.bool, fc.boolean()],
  [lib.chars(10), textOf(['a', 'b', 'é'], 5)],
  [lib.array(lib.i8, 2), fc.tuple(fc.integer({ min: -1, max: 1 }), integers(8, true))],
  [
    lib.struct({ x: lib.bool, y: lib.f64 }),
    fc.tuple(fc.boolean(), oddFloats).map(([x, y]) => ({ x, y })),
  ],
];
const VARIABLE_FIELDS = [
  [utf8, texts],
  [bytes, blobs],
];

const fieldFrom = (choices) =>
  fc.record({
    choice: choices,
    isNullable: fc.boolean(),
    descending: fc.boolean(),
    nulls: fc.constantFrom('first', 'last'),
  });

/** A schema, a key over it and records. Their `id` is their position, which shows stability. */
export function tables({ isFixed = false, maxLength = 40 } = {}) {
  const fixed = fc.constantFrom(...FIXED_FIELDS);
  const choices = isFixed ? fixed : fc.oneof(fixed, fc.constantFrom(...VARIABLE_FIELDS));
  return fc.array(fieldFrom(choices), { minLength: 1, maxLength: 3 }).chain((fields) => {
    const byName = (pick) => Object.fromEntries(fields.map((it, at) => [`f${at}`, pick(it)]));
    const types = byName((it) => (it.isNullable ? nullable(it.choice[0]) : it.choice[0]));
    const values = byName((it) => (it.isNullable ? fc.option(it.choice[1]) : it.choice[1]));
    const by = fields.map(({ descending, nulls }, at) => ({ field: `f${at}`, descending, nulls }));
    return fc.array(fc.record(values), { maxLength, size: 'max' }).map((rows) => ({
      schema: schema({ ...types, id: lib.u32 }),
      by,
      records: rows.map((row, id) => ({ ...row, id })),
    }));
  });
}

/** Pages of any size, which the collector frees. */
export function pagesOf(count, pageSize) {
  const arena = lib.Arena.ofAuto();
  return times(count, () => arena.allocate(pageSize));
}
