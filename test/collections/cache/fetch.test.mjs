import { getEventListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { u32 } from 'offheap-arena';
import { expect, test, vi } from 'vitest';
import { cacheOf, closing, json, MiB, OffHeapCache, schema, tempPath, utf8 } from './support.mjs';

/** A load that ends when the test says so. */
function slowLoad() {
  const load = vi.fn(
    () => new Promise((resolve, reject) => Object.assign(load, { resolve, reject })),
  );
  return load;
}

test('callers of one key share a load, and each gets its own copy', async () => {
  const cache = cacheOf('local', { key: schema({ id: u32 }), value: json });
  const load = slowLoad();
  const key = { id: 1 };
  const calls = [cache.fetch(key, load), cache.fetch({ id: 1 }, load)];
  key.id = 2;
  load.resolve({ at: new Date(0) });
  const [first, second] = await Promise.all(calls);
  expect(first).toEqual({ at: '1970-01-01T00:00:00.000Z' });
  expect(second).toEqual(first);
  expect(second).not.toBe(first);
  expect(await cache.fetch({ id: 1 }, load)).toEqual(first);
  expect(load).toHaveBeenCalledOnce();
  expect(await cache.fetch(key, ({ id }) => id * 10)).toBe(20);
});

test('a load that fails, or returns nothing or the wrong type, is not cached', async () => {
  const cache = cacheOf('local');
  const load = slowLoad();
  const calls = Promise.allSettled([cache.fetch('a', load), cache.fetch('a', load)]);
  const reason = new Error('down');
  load.reject(reason);
  expect((await calls).map((it) => it.reason)).toEqual([reason, reason]);
  await expect(cache.fetch('a', () => JSON.parse('{'))).rejects.toThrow(SyntaxError);
  await expect(cache.fetch('a', () => 5)).rejects.toThrowCode('INVALID_RECORD');
  expect(await cache.fetch('a', () => undefined)).toBeUndefined();
  expect(cache.size).toBe(0);
  expect(await cache.fetch('a', () => 'up')).toBe('up');
});

test('one caller that aborts leaves the load to the others', async () => {
  const cache = cacheOf('local');
  const load = slowLoad();
  const [leaving, staying] = [new AbortController(), new AbortController()];
  const left = cache.fetch('a', load, { signal: leaving.signal });
  const stayed = cache.fetch('a', load, { signal: staying.signal });
  leaving.abort('gone');
  await expect(left).rejects.toBe('gone');
  expect(load.mock.calls[0][1].signal.aborted).toBe(false);
  load.resolve('value');
  expect([await stayed, cache.get('a')]).toEqual(['value', 'value']);
  expect(getEventListeners(staying.signal, 'abort')).toEqual([]);
  await expect(cache.fetch('a', load, { signal: leaving.signal })).rejects.toBe('gone');
});

test('the last caller that aborts ends the load, and the next starts anew', async () => {
  const cache = cacheOf('local');
  const load = slowLoad();
  const controller = new AbortController();
  const left = cache.fetch('a', load, { signal: controller.signal });
  controller.abort('gone');
  const next = cache.fetch('a', () => sleep(1, 'second'));
  expect(load.mock.calls[0][1].signal.reason).toBe('gone');
  load.reject(new Error('aborted'));
  await expect(left).rejects.toBe('gone');
  expect(await next).toBe('second');
});

test.each([
  ['set', 'newer'],
  ['delete', undefined],
  ['clear', undefined],
])('%s during a load is not undone by it', async (method, expected) => {
  const cache = cacheOf('local');
  const load = slowLoad();
  const call = cache.fetch('a', load);
  cache[method]('a', 'newer');
  load.resolve('older');
  expect([await call, cache.get('a')]).toEqual(['older', expected]);
});

test('nor is what another opener of the file sets', async () => {
  const options = { key: utf8, value: utf8, byteLimit: MiB };
  const path = tempPath();
  const [cache, other] = [0, 1].map(() => closing(OffHeapCache.open(path, options)));
  await cache.fetch('a', () => (other.set('a', 'newer'), 'older'));
  expect(cache.get('a')).toBe('newer');
});

test('a value is returned even if it is too large, or the cache has closed', async () => {
  const cache = cacheOf('local');
  expect(await cache.fetch('a', () => 'x'.repeat(MiB))).toHaveLength(MiB);
  expect(cache.size).toBe(0);
  expect(await cache.fetch('a', () => (cache.close(), 'late'))).toBe('late');
});

test('it takes a time to live, and checks its arguments', async () => {
  const cache = cacheOf('local');
  await cache.fetch('a', () => 'brief', { ttlMs: 5 });
  await sleep(20);
  expect(cache.has('a')).toBe(false);
  await expect(cache.fetch('a')).rejects.toThrowCode('INVALID_ARGUMENT', /load/);
  for (const options of [{ ttl: 5 }, { ttlMs: 0 }, { signal: {} }, 5]) {
    await expect(cache.fetch('a', String, options)).rejects.toThrowCode('INVALID_ARGUMENT');
  }
});
