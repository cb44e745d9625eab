import { u32 } from 'offheap-arena';
import { expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { cacheOf, OffHeapCache, SCALE, utf8 } from './support.mjs';

test('a handle needs shared: true, the same types, and an open cache', () => {
  expect(() => cacheOf('local').share()).toThrowCode('WRONG_THREAD', /shared: true/);
  expect(() => cacheOf('file').share()).toThrowCode('WRONG_THREAD', /open its file/);
  const cache = cacheOf('shared');
  const handle = structuredClone(cache.share());
  const attach = (given, value) => OffHeapCache.attach(given, { key: utf8, value });
  expect(() => attach(handle, u32)).toThrowCode('INVALID_ARGUMENT', /utf8 => utf8.*utf8 => u32/);
  expect(() => attach({}, utf8)).toThrowCode('INVALID_ARGUMENT');
  attach(handle, utf8).set('key', 'value');
  expect(cache.get('key')).toBe('value');
  cache.close();
  expect(() => attach(handle, utf8)).toThrowCode('CLOSED');
});

test('a handle keeps its cache, through a collection and through a refused attach', async () => {
  const values = await inChild(async ({ lib, require, inWorker, codeOf, collectUntil }) => {
    function offer({ require }) {
      const { OffHeapCache, utf8 } = require('offheap-arena/collections');
      const cache = new OffHeapCache({ key: utf8, value: utf8, byteLimit: 2 ** 16, shared: true });
      cache.set('key', 'value');
      return cache.share();
    }
    const { OffHeapCache, utf8 } = require('offheap-arena/collections');
    const read = (handle, value) => OffHeapCache.attach(handle, { key: utf8, value }).get('key');
    const own = offer({ require });
    let rounds = 0;
    await collectUntil(() => ++rounds > 3);
    const left = await inWorker(offer);
    return [read(own, utf8), codeOf(() => read(left, lib.u32)), read(left, utf8)];
  });
  expect(values).toEqual(['value', 'ERR_OFFHEAP_INVALID_ARGUMENT', 'value']);
});

test('threads count exactly, and any of them closes the cache for all', async () => {
  await inChild(async ({ lib, require, assert, inWorker, codeOf, collectUntil }) => {
    const { OffHeapCache, utf8 } = require('offheap-arena/collections');
    const memory = new lib.MemoryManager({ byteSize: 2 ** 23 });
    const cache = new OffHeapCache({ key: utf8, value: lib.u32, memory, shared: true });
    const work = ({ lib, require }, { handle, closes }) => {
      const { OffHeapCache, utf8 } = require('offheap-arena/collections');
      const cache = OffHeapCache.attach(handle, { key: utf8, value: lib.u32 });
      for (let step = 0; step < 20_000; step++) cache.increment(`key ${step % 4}`);
      if (closes) cache.close();
    };
    await Promise.all([0, 1, 2].map(() => inWorker(work, { handle: cache.share() })));
    assert.deepEqual([...cache.values()], [15_000, 15_000, 15_000, 15_000]);
    await inWorker(work, { handle: cache.share(), closes: true });
    assert.equal(lib.memoryUsage().liveBytes, 0);
    await collectUntil(() => memory.availableBytes === 2 ** 23);
    assert.equal(
      codeOf(() => cache.get('key 0')),
      'ERR_OFFHEAP_CLOSED',
    );
  });
});

test('the writes of another thread make the cache grow back', async () => {
  await inChild(async ({ lib, require, inWorker }) => {
    const { OffHeapCache, utf8 } = require('offheap-arena/collections');
    const memory = new lib.MemoryManager({ byteSize: 2 ** 23 });
    const cache = new OffHeapCache({ key: utf8, value: utf8, memory, shared: true });
    memory.reserve('other', 2 ** 23);
    memory.unreserve('other');
    await inWorker(async ({ require, sleep }, handle) => {
      const { OffHeapCache, utf8 } = require('offheap-arena/collections');
      const cache = OffHeapCache.attach(handle, { key: utf8, value: utf8 });
      while (!cache.set('key', 'value')) await sleep(1);
    }, cache.share());
  });
});

test('workers that are terminated, and a manager that takes memory, tear nothing', async () => {
  const resets = await inChild(
    async ({ lib, require, assert, startWorker, once, sleep }, rounds) => {
      const { OffHeapCache, utf8 } = require('offheap-arena/collections');
      const { versionOf } = require('../collections/cache/values.cjs');
      const memory = new lib.MemoryManager({ byteSize: 2 ** 22 });
      const cache = new OffHeapCache({ key: utf8, value: utf8, memory, shared: true });
      const work = ({ require, parentPort }, { handle, seed }) => {
        const { OffHeapCache, utf8 } = require('offheap-arena/collections');
        const { churn } = require('../collections/cache/values.cjs');
        const cache = OffHeapCache.attach(handle, { key: utf8, value: utf8 });
        churn(cache, seed, () => parentPort.postMessage('working'));
      };
      const run = async (seed) => {
        const worker = startWorker(work, { handle: cache.share(), seed });
        await once(worker, 'message');
        worker.on('error', assert.ifError);
        for (let step = 0; step < 5; step++) {
          memory.reserve('other', 2 ** 19 * step);
          memory.unreserve('other');
          await sleep(3);
        }
        await worker.terminate();
      };
      for (let round = 0; round < rounds; round++) {
        await Promise.all([run(2 * round), run(2 * round + 1)]);
        for (const [key, value] of cache) versionOf(key, value);
        assert.ok(cache.size > 0);
      }
      return cache.stats().resets;
    },
    { data: 4 * SCALE },
  );
  expect(resets).toBe(0);
});
