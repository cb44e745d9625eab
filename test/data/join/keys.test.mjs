import fc from 'fast-check';
import * as lib from 'offheap-arena';
import { bytes, hashJoin, nullable, schema, utf8 } from 'offheap-arena/data';
import { expect, test } from 'vitest';
import { MiB, tables, times } from '../support/records.mjs';
import { checkJoin, MIN_BUDGET, TYPES } from './support.mjs';

const { u32 } = lib;

const sideOf = (type, keys) => ({
  source: keys.map((key, id) => ({ id, key })),
  schema: schema({ id: u32, key: type }),
  key: 'key',
});

test('keys of any types and number of fields join as a nested loop does', () =>
  fc.assert(
    fc.asyncProperty(tables(), fc.constantFrom(...TYPES), async (table, type) => {
      const sideWithout = (skipped) => ({
        source: table.records
          .filter(({ id }) => id % 4 !== skipped)
          .map((it, id) => ({ ...it, id })),
        schema: table.schema,
        key: table.by.map(({ field }) => field),
      });
      await checkJoin(sideWithout(0), sideWithout(1), { type, memory: MiB });
    }),
    { numRuns: 150 },
  ));

test('integers of any width, sign and byte order join by value', async () => {
  const powers = [7n, 8n, 15n, 16n, 31n, 32n, 63n, 64n].map((bits) => 2n ** bits);
  const values = [0n, 1n, -1n, ...powers.flatMap((it) => [it - 1n, it, -it])];
  const sides = ['u8', 'i8', 'i16', 'u32', 'i32', 'u64', 'i64'].map((name) => {
    const bits = Number(name.slice(1));
    const wrap = name.startsWith('u') ? BigInt.asUintN : BigInt.asIntN;
    const keys = values.filter((it) => wrap(bits, it) === it);
    const type = name === 'i32' ? lib.i32.bigEndian : lib[name];
    return sideOf(type, bits === 64 ? keys : keys.map(Number));
  });
  for (const left of sides) {
    for (const right of sides) await checkJoin(left, right, { type: 'full', memory: MIN_BUDGET });
  }
});

test('floats join across widths; NaN matches NaN, and -0 matches 0 but stays -0', async () => {
  const left = sideOf(lib.f32, [NaN, -0, 0.5, Math.fround(0.1)]);
  const right = sideOf(nullable(lib.f64), [0.1, 0.5, 0, NaN, null]);
  const rows = await hashJoin(left, right).toArray();
  expect(rows.toSorted(([a], [b]) => a.id - b.id).map((row) => row.map((it) => it.key))).toEqual([
    [NaN, NaN],
    [-0, 0],
    [0.5, 0.5],
  ]);
});

test('chars join utf8', async () => {
  const left = sideOf(lib.chars(4), ['', 'a', 'abcd', 'é']);
  const right = sideOf(utf8, ['', 'a\0', 'abcd', 'abcde', 'é']);
  expect((await checkJoin(left, right, {})).outputRecords).toBe(3);
});

test('fields pair by position, and text does not run from one into the next', async () => {
  const Words = schema({ id: u32, a: utf8, b: nullable(utf8) });
  const source = [
    ['x', 'yz'],
    ['xy', 'z'],
    ['yz', 'x'],
    ['x', null],
  ].map(([a, b], id) => ({ id, a, b }));
  const side = (key) => ({ source, schema: Words, key });
  expect((await checkJoin(side(['a', 'b']), side(['a', 'b']), {})).outputRecords).toBe(3);
  expect((await checkJoin(side(['a', 'b']), side(['b', 'a']), {})).outputRecords).toBe(2);
});

test('keys whose salts collide do not match', async () => {
  const count = 200_000;
  for (const [type, keyOf] of [
    [lib.u64, BigInt],
    [utf8, String],
  ]) {
    const [left, right] = [0, 1].map((odd) =>
      sideOf(
        type,
        times(count, (id) => keyOf(2 * id + odd)),
      ),
    );
    expect(await hashJoin(left, right).toArray()).toEqual([]);
  }
});

test.each(TYPES)('either side of the %s join may be empty', async (type) => {
  const [none, some] = [sideOf(u32, []), sideOf(u32, [1, 1, 2])];
  for (const sides of [
    [none, some],
    [some, none],
    [none, none],
  ])
    await checkJoin(...sides, { type });
});

test('a bad argument is refused before any input is read', () => {
  const source = { [Symbol.iterator]: () => expect.unreachable() };
  const fields = { n: u32, x: lib.f64, text: utf8, blob: bytes, flag: lib.bool };
  const Row = schema({ ...fields, pair: lib.array(u32, 2) });
  const side = (key) => ({ source, schema: Row, key });
  const refusals = [
    [[side('n'), side('x')], /left field 'n' \(integer\) to right field 'x' \(float\)/],
    [[side('text'), side('blob')], /\(text\).*\(bytes\)/],
    [[side(['n', 'flag']), side(['n', 'n'])], /'flag' \(boolean\)/],
    [
      [side('n'), side('pair')],
      /left.key has 1 \(n\) and right.key has 2 \(pair\[0\], pair\[1\]\)/,
    ],
    [[side('n'), side('m')], /Unknown field 'm' in right.key/],
    [[side([]), side([])], /left.key/],
    [[side({ field: 'n' }), side('n')], /left.key/],
    [[side('n')], /right must be an object/],
    [[[], side('n')], /left must be an object with source/],
    [[side('n'), { ...side('n'), source: 5 }], /right.source/],
    [[side('n'), { ...side('n'), schema: fields }], /right.schema/],
    [[side('n'), { ...side('n'), on: 'n' }], /Unknown option 'on'/],
    [[side('n'), side('n'), { type: 'toString' }], /type must be one of 'inner', 'left'/],
    [[side('n'), side('n'), { memory: MIN_BUDGET - 1 }], /at least 262,144 bytes for a join/],
  ];
  for (const [args, message] of refusals) {
    expect(() => hashJoin(...args)).toThrowCode('INVALID_ARGUMENT', message);
  }
});
