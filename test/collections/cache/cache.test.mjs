import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import Keyv from 'keyv';
import { f64, i64, u8, u32 } from 'offheap-arena';
import { describe, expect, test } from 'vitest';
import { bytes, cacheOf, json, KiB, KINDS, MiB, OffHeapCache, schema, utf8 } from './support.mjs';

describe.each(KINDS)('a %s cache', (kind) => {
  test('copies records in and out', () => {
    const cache = cacheOf(kind, { value: schema({ id: u32, name: utf8 }) });
    expect(cache.set('ada', { id: 1, name: 'Ada' })).toBe(true);
    cache.get('ada').id = 2;
    expect([...cache]).toEqual([['ada', { id: 1, name: 'Ada' }]]);
    expect([[...cache.keys()], [...cache.values()]]).toEqual([['ada'], [{ id: 1, name: 'Ada' }]]);
    expect([cache.get('bob'), cache.has('bob'), cache.has('ada')]).toEqual([
      undefined,
      false,
      true,
    ]);
    expect(cache.stats()).toMatchObject({ size: 1, hits: 1, misses: 1, evictions: 0 });
    expect([cache.delete('ada'), cache.delete('ada'), cache.size]).toEqual([true, false, 0]);
  });

  test('takes empty keys and values, and has one NaN and one zero', () => {
    const texts = cacheOf(kind);
    texts.set('', '');
    expect([texts.get(''), [...texts]]).toEqual(['', [['', '']]]);
    const numbers = cacheOf(kind, { key: f64, value: json });
    numbers.set(NaN, null);
    numbers.set(-0, false);
    expect([numbers.get(0 / 0), numbers.get(0)]).toEqual([null, false]);
  });

  test.each([64 * KiB, MiB, 4 * MiB])('of %i bytes holds a seventh in one entry', (byteLimit) => {
    const cache = cacheOf(kind, { key: u8, value: bytes, byteLimit });
    const most = Math.floor(byteLimit / 7) - 1;
    for (let key = 0; key < 40; key++) {
      const value = Buffer.alloc(most, `${key}...`);
      expect(cache.set(key, value)).toBe(true);
      expect(cache.get(key).equals(value)).toBe(true);
    }
    expect(cache.set(39, Buffer.alloc(most + 1))).toBe(false);
    expect(cache.get(39)).toBeUndefined();
    expect(cache.stats().byteSize).toBeLessThanOrEqual(byteLimit);
  });

  test('keeps the old value when the new one does not fit its type', () => {
    const cache = cacheOf(kind);
    cache.set('key', 'old');
    expect(() => cache.set('key', 7)).toThrowCode('INVALID_RECORD');
    expect(() => cache.get(7)).toThrowCode('INVALID_RECORD');
    for (const ttlMs of [0, -1, NaN, '5', null]) {
      expect(() => cache.set('key', 'new', ttlMs)).toThrowCode('INVALID_ARGUMENT', /ttlMs/);
    }
    expect(cache.get('key')).toBe('old');
  });

  test('lets toJSON use or close the cache', () => {
    const cache = cacheOf(kind, { value: json });
    cache.set('outer', { toJSON: () => (cache.set('inner', 'x'.repeat(9000)), 1) });
    expect([cache.get('outer'), cache.get('inner').length]).toEqual([1, 9000]);
    expect(() => cache.set('outer', { toJSON: () => (cache.close(), 2) })).toThrowCode('CLOSED');
  });

  test('has the members that every collection has', () => {
    const cache = cacheOf(kind, { name: 'pages' });
    cache.set('key', 'value');
    const calls = [];
    cache.forEach(function (...args) {
      this.push(args);
    }, calls);
    expect(calls).toEqual([['value', 'key', cache]]);
    expect([cache.name, cache.isAlive, String(cache)]).toEqual([
      'pages',
      true,
      '[object OffHeapCache]',
    ]);
    cache.close();
    expect([cache.name, cache.isAlive]).toEqual(['pages', false]);
  });

  test('throws once it is closed', async () => {
    const cache = cacheOf(kind, { name: 'pages', value: json });
    cache.set('a', 1);
    cache.set('b', 2);
    const iterator = cache.entries();
    iterator.next();
    expect(inspect(cache, { breakLength: Infinity })).toMatch(/'pages'.*'open', size: 2/s);
    cache.close();
    cache.close();
    for (const method of ['get', 'has', 'set', 'delete', 'increment', 'clear', 'keys', 'share']) {
      expect(() => cache[method]('a', 1)).toThrowCode('CLOSED', /cache "pages"/);
    }
    expect(() => cache.size).toThrowCode('CLOSED');
    expect(() => iterator.next()).toThrowCode('CLOSED');
    await expect(cache.fetch('a', () => 1)).rejects.toThrowCode('CLOSED');
    expect(cache.stats().byteSize).toBe(0);
  });

  test('expires entries by its own time and by theirs', async () => {
    const cache = cacheOf(kind, { ttlMs: 20 });
    cache.set('renewed', 'a', 3e6);
    cache.set('renewed', 'b');
    for (const key of ['got', 'had', 'deleted', 'unasked']) cache.set(key, 'value');
    cache.set('long', 'value', 3e6);
    cache.set('lasting', 'value', Infinity);
    const iterator = cache.keys();
    await sleep(40);
    const answers = [cache.get('got'), cache.has('had'), cache.delete('deleted')];
    expect(answers).toEqual([undefined, false, false]);
    expect([...iterator].sort()).toEqual(['lasting', 'long']);
    expect(cache.stats()).toMatchObject({ size: 2, expirations: 5 });
  });

  test('reuses the room of expired entries before it evicts', async () => {
    const cache = cacheOf(kind, { key: u32 });
    const value = 'x'.repeat(200);
    for (let key = 0; key < 16_000; key++) cache.set(key, value, key < 7000 ? Infinity : 100);
    await sleep(120);
    for (let key = 16_000; key < 22_000; key++) cache.set(key, value);
    expect(cache.stats()).toMatchObject({ size: 13_000, evictions: 0, expirations: 9000 });
  });

  test('increments, and the first increment sets the time to live', async () => {
    const cache = cacheOf(kind, { value: json });
    expect([cache.increment('a', 9, 3e6), cache.increment('a', 1, 1)]).toEqual([9, 10]);
    const start = performance.now();
    cache.increment('b', 1, 30);
    while (cache.increment('b', 1, 3e6) > 1 && performance.now() - start < 5000) await sleep(5);
    expect([cache.get('a'), cache.get('b'), cache.increment('a', -10.5)]).toEqual([10, 1, -0.5]);
    cache.set('text', 'no');
    expect(() => cache.increment('text')).toThrowCode('INVALID_RECORD');
    expect(() => cache.increment('a', NaN)).toThrowCode('INVALID_ARGUMENT');
    expect(() => cache.increment('k'.repeat(MiB))).toThrowCode('LIMIT');
  });

  test('is the store of a Keyv', async () => {
    const store = cacheOf(kind, { value: kind === 'file' ? json : utf8 });
    const keyv = new Keyv({ store, throwOnErrors: true });
    expect(await keyv.set('user', { id: 1, photo: Buffer.from('x') }, 0)).toBe(true);
    await keyv.set('brief', 1, 10);
    await keyv.setMany([{ key: 'other', value: 2 }]);
    await sleep(30);
    expect(store.size).toBe(2);
    const expected = [{ id: 1, photo: Buffer.from('x') }, undefined, 2];
    expect(await keyv.getMany(['user', 'brief', 'other'])).toEqual(expected);
    expect([await keyv.delete('user'), await keyv.has('user')]).toEqual([true, false]);
    expect(await keyv.set('huge', 'x'.repeat(MiB))).toBe(false);
    await new Keyv(store).clear();
    expect(store.size).toBe(0);
  });
});

test('a counter has the range of its type', () => {
  const small = cacheOf('local', { value: u8 });
  expect(small.increment('a', 255)).toBe(255);
  expect(() => small.increment('a')).toThrowCode('INVALID_RECORD');
  expect(() => small.increment('b', -1)).toThrowCode('INVALID_RECORD');
  expect([...small]).toEqual([['a', 255]]);
  const large = cacheOf('local', { value: i64 });
  expect([large.increment('a'), large.increment('a', 2n ** 62n)]).toEqual([1n, 2n ** 62n + 1n]);
  expect(() => large.increment('a', 2n ** 62n)).toThrowCode('INVALID_RECORD');
  expect(() => cacheOf('local').increment('a')).toThrowCode('INVALID_ARGUMENT', /utf8/);
});

test.each([
  [{ byteLimit: undefined }, /byteLimit/],
  [{ byteLimit: 1000 }, /byteLimit.*65536/],
  [{ byteLimit: Infinity }, /byteLimit/],
  [{ ttl: 5 }, /Unknown option 'ttl'/],
  [{ ttlMs: 0 }, /ttlMs/],
  [{ shared: 1 }, /shared/],
  [{ key: json }, /json/],
  [{ value: undefined }, /value/],
])('refuses the options %o', (given, message) => {
  const options = { key: utf8, value: utf8, byteLimit: MiB, ...given };
  expect(() => new OffHeapCache(options)).toThrowCode('INVALID_ARGUMENT', message);
});
