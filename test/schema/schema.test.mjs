import { inspect } from 'node:util';
import { Arena, f64, padding, u8, u32 } from 'offheap-arena';
import { bytes, hashJoin, json, nullable, schema, sort, utf8 } from 'offheap-arena/data';
import { expect, test } from 'vitest';
import { inChild } from '../support/child.mjs';

const Trip = schema({
  id: u32,
  city: utf8,
  photo: bytes,
  fare: nullable(f64),
  tag: nullable(utf8),
});
const trip = { id: 1, city: 'Oslo', photo: Buffer.of(1), fare: 2.5, tag: '' };
const roundTrip = (records) => sort(records, { schema: Trip, by: 'id' }).toArray();

test('text and bytes of every length come back as they were', async () => {
  const records = ['a', '\0', 'é', '€', '🌈', '\ufeff', 'aé'].flatMap((unit) =>
    [0, 1, 7, 15, 16, 17, 31, 32, 33, 64, 65, 5000].map((length) => {
      const city = unit.repeat(length);
      return { ...trip, city, photo: Buffer.from(city), tag: `${'x'.repeat(length)}${unit}` };
    }),
  );
  expect(await roundTrip(records)).toEqual(records);
});

test('a missing nullable field is null, and other properties are dropped', async () => {
  const given = { id: 1, city: '', photo: Uint8Array.of(7), fare: undefined, extra: 1 };
  expect(await roundTrip([given])).toStrictEqual([
    { id: 1, city: '', photo: Buffer.of(7), fare: null, tag: null },
  ]);
});

test.each([
  ['id', 2 ** 32, RangeError],
  ['id', 1.5, RangeError],
  ['id', '1', TypeError],
  ['city', undefined, TypeError],
  ['city', null, TypeError],
  ['city', 'a\ud800', RangeError],
  ['city', '\ud800a', RangeError],
  ['city', '\udc00\ud800', RangeError],
  ['tag', `${'long'.repeat(50)}\udc00`, RangeError],
  ['photo', 'text', TypeError],
  ['fare', 1n, TypeError],
])('%s = %o is an invalid record', async (field, value, Class) => {
  const error = await roundTrip([trip, { ...trip, [field]: value }]).catch((it) => it);
  expect(error).toMatchObject({ code: 'ERR_OFFHEAP_INVALID_RECORD', field, position: 1 });
  expect(error.name).toBe(Class.name);
});

test('a record must be an object', async () => {
  await expect(roundTrip([null])).rejects.toThrowCode('INVALID_RECORD', /position 0.*an object/);
});

test.each([nullable(u32), nullable(utf8)])(
  'an array or a Buffer is not a record of %o',
  async (id) => {
    for (const record of [[1], Buffer.of(1), [{ id: null }, { id: null }]]) {
      const sorting = sort([record], { schema: schema({ id }), by: 'id' }).toArray();
      await expect(sorting).rejects.toThrowCode('INVALID_RECORD', /position 0/);
    }
  },
);

test('json goes through a sort and a join, but cannot be in a key', async () => {
  const Event = schema({ id: u32, body: json, meta: nullable(json) });
  const bodies = [null, '\ud800', { at: new Date(0), list: [1, undefined] }, 'é'.repeat(70_000)];
  const events = bodies.map((body, id) => ({ id, body, meta: id % 2 ? { id } : null }));
  const expected = JSON.parse(JSON.stringify(events));
  expect(await sort(events.toReversed(), { schema: Event, by: 'id' }).toArray()).toEqual(expected);
  const side = (source, key = 'id') => ({ source, schema: Event, key });
  expect(await hashJoin(side(events), side([events[2]])).toArray()).toEqual([
    [expected[2], expected[2]],
  ]);

  expect(() => sort([], { schema: Event, by: 'body' })).toThrowCode('INVALID_ARGUMENT', /json/);
  expect(() => hashJoin(side([], 'meta'), side([], 'meta'))).toThrowCode(
    'INVALID_ARGUMENT',
    /json/,
  );
  const sorting = sort([{ id: 1, body: 1n }], { schema: Event, by: 'id' }).toArray();
  await expect(sorting).rejects.toMatchObject({
    code: 'ERR_OFFHEAP_INVALID_RECORD',
    field: 'body',
  });
});

test('a schema has its fields to build on, and prints them', () => {
  expect(Object.isFrozen(Trip.fields)).toBe(true);
  expect(inspect(schema({ ...Trip.fields, extra: json }))).toBe(
    'schema({ id: u32, city: utf8, photo: bytes, fare: nullable(f64), tag: nullable(utf8), extra: json })',
  );
});

test('a schema of layouts is their struct, and a nullable field adds a flag', async () => {
  expect(schema({ a: u8, b: u32 })).toMatchObject({ kind: 'struct', byteSize: 8 });
  expect(Trip).toMatchObject({ byteSize: undefined, layout: undefined });
  const Score = schema({ score: nullable(u32) });
  expect([Score.byteSize, Score.layout.offsetOf('score', 'isPresent')]).toEqual([8, 4]);
  const segment = Arena.ofAuto().allocate(16);
  segment.copyFrom(Uint32Array.of(3, 0, 9, 1));
  const records = await sort(segment, { schema: Score, by: 'score' }).toArray();
  expect(records).toEqual([{ score: 9 }, { score: null }]);
});

test('what is no field type is refused', () => {
  for (const make of [
    () => schema({ a: 'utf8' }),
    () => schema({ a: Trip }),
    () => schema(null),
    () => schema({ 0: utf8 }),
    () => nullable(padding(1)),
    () => nullable({ kind: 'utf8' }),
  ]) {
    expect(make).toThrowCode('INVALID_ARGUMENT');
  }
});

test('records work where code cannot be made from strings', async () => {
  const outcome = await inChild(
    async ({ lib, require }) => {
      const { nullable, schema, sort, utf8 } = require('offheap-arena/data');
      const options = { schema: schema({ 'a"b': utf8, n: nullable(lib.u8) }), by: 'a"b' };
      const records = await sort([{ 'a"b': 'y', n: 1 }, { 'a"b': 'x' }], options).toArray();
      const { field } = await sort([{ 'a"b': 1 }], options)
        .toArray()
        .catch((error) => error);
      return { records, field };
    },
    { flags: ['--disallow-code-generation-from-strings'] },
  );
  expect(outcome.records).toEqual([
    { 'a"b': 'x', n: null },
    { 'a"b': 'y', n: 1 },
  ]);
  expect(outcome.field).toContain('b');
});
