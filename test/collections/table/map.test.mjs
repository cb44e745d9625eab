import { inspect } from 'node:util';
import { array, bool, chars, f32, f64, i64, MemoryManager, padding } from 'offheap-arena';
import { struct, u8, u32, u64, union } from 'offheap-arena';
import { bytes, json, nullable, OffHeapMap, OffHeapSet } from 'offheap-arena/collections';
import { schema, utf8 } from 'offheap-arena/collections';
import { expect, test } from 'vitest';
import { owned } from './support.mjs';

const User = schema({ id: u32, name: utf8, tags: json, note: nullable(utf8) });
const ada = { id: 1, name: 'Ada', tags: ['a', { b: null }], note: null };
const mapOf = (key, value, options) => owned(new OffHeapMap({ key, value, ...options }));
const otherNaN = new Float64Array(BigUint64Array.of(0xfff8000000000123n).buffer)[0];

test('it has the habits of a Map', () => {
  const map = owned(new OffHeapMap({ key: utf8, value: u32 }, new Map([['a', 1]])));
  expect(map.set('b', 2).set('a', 3)).toBe(map);
  expect(Object.fromEntries(map)).toEqual({ a: 3, b: 2 });
  const calls = [];
  map.forEach(function (...args) {
    calls.push([this, ...args]);
  }, 'self');
  expect(calls[1]).toEqual(['self', 2, 'b', map]);
  const keys = map.keys();
  for (const key of keys) if (key === 'a') break;
  expect([...keys]).toEqual(['b']);
  const iterators = Object.getPrototypeOf(Object.getPrototypeOf([].keys()));
  expect(Object.prototype.isPrototypeOf.call(iterators, keys)).toBe(true);
  expect(String(map)).toBe('[object OffHeapMap]');
});

test.each([
  ['bool', bool, [true, false]],
  ['chars', chars(4), ['', 'abcd']],
  ['no bytes at all', array(u8, 0), [[]]],
  ['bytes', bytes, [Buffer.alloc(0), Buffer.of(0), Buffer.alloc(5 * 2 ** 20, 1)]],
  ['utf8', utf8, ['', '\0', '🌈', 'é'.repeat(2 ** 20)]],
  ['nullable text', nullable(utf8), [null, '', '\0']],
  ['nullable number', nullable(i64.bigEndian), [null, 0n, -1n]],
  ['a large struct', struct({ a: array(u8, 70_000) }), [{ a: Array(70_000).fill(3) }]],
  ['a fixed schema', schema({ a: nullable(u8) }), [{ a: null }, { a: 0 }]],
  [
    'a schema',
    schema({ a: utf8, n: u8, b: nullable(utf8), c: bytes }),
    [
      { a: 'x', n: 0, b: 'y', c: Buffer.of() },
      { a: 'xy', n: 0, b: '', c: Buffer.of() },
      { a: 'xy', n: 0, b: null, c: Buffer.of() },
      { a: 'x'.repeat(9000), n: 0, b: 'é'.repeat(90_000), c: Buffer.alloc(10) },
    ],
  ],
])('%s works as key and as value', (_, type, items) => {
  const map = mapOf(type, type);
  const isSame = (a, b) =>
    Buffer.isBuffer(a) ? a.equals(b) : JSON.stringify([a], big) === JSON.stringify([b], big);
  const big = (_, it) => (typeof it === 'bigint' ? `${it}n` : it);
  for (const item of items) map.set(item, item);
  expect(map.size).toBe(items.length);
  expect(items.every((item) => isSame(item, map.get(item)))).toBe(true);
  expect([...map].every(([key, value], at) => isSame(items[at], key) && isSame(key, value))).toBe(
    true,
  );
});

test('NaN is one key, -0 is 0, and a number is the bigint of its value, at any depth', () => {
  const set = owned(new OffHeapSet({ key: f64 }, [NaN, otherNaN, -0, 0]));
  expect([...set]).toEqual([NaN, 0]);
  const key = schema({ text: utf8, at: nullable(struct({ xy: array(f32.bigEndian, 2), n: u64 })) });
  const map = mapOf(key, f64).set({ text: '', at: { xy: [-0, otherNaN], n: 7 } }, -0);
  expect(map.get({ text: '', at: { xy: [0, NaN], n: 7n }, other: 1 })).toBe(-0);
  expect(map.has({ text: '' })).toBe(false);
});

test('values are copied in and out', () => {
  const map = mapOf(u8, bytes);
  const given = Buffer.of(1);
  map.set(0, given);
  given[0] = 2;
  map.get(0)[0] = 3;
  expect(map.get(0)).toEqual(Buffer.of(1));
});

test('types and options are checked', () => {
  const value = u8;
  for (const options of [
    undefined,
    { key: u8 },
    { key: 'utf8', value },
    { key: json, value },
    { key: nullable(json), value },
    { key: User, value },
    { key: struct({ a: union({ b: u8 }) }), value },
    { key: u8, value: padding(1) },
    { key: u8, value, bytelimit: 1 },
    { key: u8, value, byteLimit: -1 },
    { key: u8, value, shared: 1 },
    { key: u8, value, memory: {} },
    { key: u8, value, shared: true, memory: new MemoryManager({ byteSize: 2 ** 20 }) },
  ]) {
    expect(() => new OffHeapMap(options)).toThrowCode('INVALID_ARGUMENT');
  }
  expect(() => new OffHeapSet({ key: u8, value })).toThrowCode('INVALID_ARGUMENT', /'value'/);
  expect(() => new OffHeapMap({ key: u8, value }, 5)).toThrowCode('INVALID_ARGUMENT', /iterable/);
  expect(() => new OffHeapMap({ key: u8, value }, [1])).toThrowCode('INVALID_ARGUMENT', /pair/);
  expect(() => mapOf(u8, u8).share()).toThrowCode('WRONG_THREAD');
});

test('a key or value that does not fit is refused, and changes nothing', () => {
  const map = mapOf(utf8, User).set('a', ada);
  const cycle = {};
  cycle.self = cycle;
  for (const [key, value, message] of [
    [1, ada, /Invalid key/],
    ['\ud800', ada, /surrogate/],
    ['a', { ...ada, id: -1 }, /Invalid value: field 'id'/],
    ['a', { ...ada, tags: undefined }, /'tags'/],
    ['a', { ...ada, tags: cycle }, /circular/],
    ['b', { ...ada, tags: [1n] }, /BigInt/],
    ['b', [], /an object/],
  ]) {
    expect(() => map.set(key, value)).toThrowCode('INVALID_RECORD', message);
  }
  for (const method of ['get', 'has', 'delete']) {
    expect(() => map[method](undefined)).toThrowCode('INVALID_RECORD');
  }
  expect([...map]).toEqual([['a', ada]]);
});

test('getters and toJSON run once, and may use, clear or close the map', () => {
  const map = mapOf(utf8, User);
  let calls = 0;
  const meddling = (action) => ({
    ...ada,
    name: 'n'.repeat(100_000),
    tags: { toJSON: () => (calls++, action(), 'tags') },
  });
  map.set(
    'outer',
    meddling(() => map.set('inner', { ...ada, name: 'i'.repeat(200_000) })),
  );
  expect([...map].map(([key, { name, tags }]) => [key, name.length, tags])).toEqual([
    ['inner', 200_000, ada.tags],
    ['outer', 100_000, 'tags'],
  ]);
  map.set(
    'last',
    meddling(() => map.clear()),
  );
  expect([calls, ...map.keys()]).toEqual([2, 'last']);

  const mine = new TypeError('mine');
  expect(() =>
    map.set(
      'x',
      meddling(() => {
        throw mine;
      }),
    ),
  ).toThrow(mine);
  let successor;
  const closing = meddling(() => (map.close(), (successor = mapOf(utf8, User))));
  expect(() => map.set('x', closing)).toThrowCode('CLOSED');
  expect(successor.size).toBe(0);
});

test('getOrInsert and compareAndSet', () => {
  const map = mapOf(utf8, User);
  const long = { ...ada, name: 'x'.repeat(5 * 2 ** 20) };
  expect(map.getOrInsert('a', { ...ada, extra: 1 })).toEqual(ada);
  expect(map.getOrInsert('a', long)).toEqual(ada);
  expect(map.compareAndSet('a', undefined, long)).toBe(false);
  expect(map.compareAndSet('a', long, long)).toBe(false);
  expect(map.compareAndSet('b', ada, long)).toBe(false);
  expect(map.compareAndSet('a', ada, long)).toBe(true);
  expect(map.getOrInsert('a', ada).name.length).toBe(long.name.length);
  expect(map.compareAndSet('b', undefined, ada)).toBe(true);
  expect([...map.keys()]).toEqual(['a', 'b']);

  const floats = mapOf(u8, f64).set(0, -0).set(1, otherNaN);
  const outcomes = [
    [0, 1],
    [0, 0],
    [1, NaN],
    [2, 0],
  ].map(([key, old]) => floats.compareAndSet(key, old, 5));
  expect([outcomes, ...floats.values()]).toEqual([[false, true, true, false], 5, 5]);
});

test('increment counts from 0, and refuses a sum that does not fit', () => {
  const small = mapOf(utf8, u8);
  expect([small.increment('a'), small.increment('a', 254), small.increment('a', -5)]).toEqual([
    1, 255, 250,
  ]);
  for (const [key, by] of [
    ['a', 6],
    ['a', 0.5],
    ['b', -1],
  ]) {
    expect(() => small.increment(key, by)).toThrowCode('INVALID_RECORD', /does not fit in u8/);
  }
  for (const by of ['1', NaN, 1n, null]) {
    expect(() => small.increment('a', by)).toThrowCode('INVALID_ARGUMENT');
  }
  expect([...small]).toEqual([['a', 250]]);

  const wide = mapOf(utf8, u64.bigEndian);
  const key = 'k'.repeat(4090);
  expect([wide.increment(key, 2n ** 64n - 2n), wide.increment(key)]).toEqual([
    2n ** 64n - 2n,
    2n ** 64n - 1n,
  ]);
  expect(() => wide.increment(key)).toThrowCode('INVALID_RECORD');
  const floats = mapOf(u8, f64).set(0, Number.MAX_VALUE);
  expect(() => floats.increment(0, Number.MAX_VALUE)).toThrowCode('INVALID_RECORD');
  expect(mapOf(u8, f32).increment(0, 0.1)).toBe(Math.fround(0.1));
  expect(() => mapOf(u8, utf8).increment(0)).toThrowCode('INVALID_ARGUMENT', /needs a number/);
});

test.each([false, true])('every use of a closed map or set throws; shared: %s', async (shared) => {
  for (const Class of [OffHeapMap, OffHeapSet]) {
    const types = Class === OffHeapMap ? { key: u8, value: u8 } : { key: u8 };
    const it = new Class({ ...types, shared, name: 'users' }, [Class === OffHeapMap ? [1, 1] : 1]);
    expect(inspect(it)).toMatch(
      /^OffHeap... \{\s+name: 'users',\s+state: 'open'.*size: 1,\s+byteSize: \d/s,
    );
    const iterator = it.keys();
    it[Symbol.dispose]();
    it.close();
    expect([it.isAlive, it.stats()]).toEqual([false, { byteSize: 0 }]);
    expect(inspect(it)).toMatch(/state: 'closed'/);
    expect(() => iterator.next()).toThrowCode('CLOSED');
    const survivors = ['constructor', 'name', 'isAlive', 'stats', 'close'];
    for (const name of Object.getOwnPropertyNames(Class.prototype)) {
      if (survivors.includes(name)) continue;
      await expect((async () => it[name](1, 1, 1))()).rejects.toThrowCode('CLOSED', /"users"/);
    }
  }
});
