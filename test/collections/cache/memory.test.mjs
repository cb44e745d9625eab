import { Arena, assertNoLeaks, MemoryManager, memoryUsage, u32 } from 'offheap-arena';
import { describe, expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { canFailAllocations, inFaultyChild } from '../../support/faults.mjs';
import { cacheOf, KINDS, MiB, OffHeapCache, tempPath, utf8 } from './support.mjs';

const VALUE = 'x'.repeat(1000);

function fill(cache, byteSize, first = 0) {
  for (let key = first; key < first + byteSize / VALUE.length; key++) cache.set(key, VALUE);
}

const managed = (kind, memory) => cacheOf(kind, { key: u32, memory, byteLimit: undefined });

describe.each(['local', 'shared'])('a %s cache with a manager', (kind) => {
  test('grows into what is free, evicts for others, and grows again', () => {
    const memory = new MemoryManager({ byteSize: 8 * MiB });
    memory.reserve('first', 2 * MiB);
    const cache = managed(kind, memory);
    fill(cache, 10 * MiB);
    expect(cache.stats().entryBytes).toBeGreaterThan(5.5 * MiB);
    expect(cache.stats().byteSize).toBe(6 * MiB - memory.availableBytes);
    const hot = [...cache.keys()].filter((key) => key % 10 === 0 && cache.get(key));

    const arena = Arena.ofConfined({ memory });
    arena.allocate(4 * MiB);
    expect(cache.stats().byteSize).toBeLessThanOrEqual(2 * MiB);
    expect(cache.stats().entryBytes).toBeGreaterThan(MiB);
    expect(hot.filter((key) => cache.get(key) !== VALUE)).toEqual([]);

    arena.close();
    fill(cache, 10 * MiB);
    expect(cache.stats().entryBytes).toBeGreaterThan(5.5 * MiB);
    cache.close();
    expect(memory.availableBytes).toBe(6 * MiB);
  });

  test('stores nothing while the manager is empty, and loses nothing to a refusal', () => {
    const memory = new MemoryManager({ byteSize: 4 * MiB });
    const cache = managed(kind, memory);
    cache.set(1, 'one');
    expect(() => memory.reserve('other', 5 * MiB)).toThrowCode('LIMIT');
    expect(cache.get(1)).toBe('one');
    memory.reserve('other', 4 * MiB);
    expect([cache.set(2, 'two'), cache.size]).toEqual([false, 0]);
    memory.unreserve('other');
    expect(cache.set(2, 'two')).toBe(true);
  });

  test('shares it with another cache, whatever caches other managers have', () => {
    for (let count = 0; count < 6; count++) {
      managed(kind, new MemoryManager({ byteSize: MiB })).set(1, VALUE);
    }
    const memory = new MemoryManager({ byteSize: 8 * MiB });
    const first = managed(kind, memory);
    fill(first, 10 * MiB);
    const second = managed(kind, memory);
    for (const cache of [second, first]) fill(cache, 10 * MiB, 1e6);
    for (const cache of [first, second]) expect(cache.stats().entryBytes).toBeGreaterThan(3 * MiB);
  });
});

test('clear gives memory back to the manager, and a file is charged whole', () => {
  const memory = new MemoryManager({ byteSize: 6 * MiB });
  const cache = managed('local', memory);
  fill(cache, MiB);
  cache.clear();
  expect([memory.availableBytes, cache.stats().byteSize]).toEqual([6 * MiB, 0]);
  cacheOf('file', { memory });
  expect(() => cacheOf('file', { memory })).toThrowCode('LIMIT');
  expect(memory.availableBytes).toBe(2 * MiB);
});

test.each(KINDS)('a %s cache is counted, and is a leak until it closes', (kind) => {
  const before = memoryUsage().liveBytes;
  let cache;
  const leak = () => void (cache = cacheOf(kind, { name: 'pages' })).set('a', 'b');
  expect(() => assertNoLeaks(leak)).toThrowCode('LEAK', /cache "pages"/);
  expect(memoryUsage().liveBytes - before).toBe(cache.stats().byteSize);
  cache.close();
  expect(memoryUsage().liveBytes).toBe(before);
  const options = { key: utf8, value: utf8, byteLimit: MiB };
  assertNoLeaks(() => {
    cacheOf(kind).close();
    expect(() => OffHeapCache.open(`${tempPath()}/missing`, options)).toThrow(/ENOENT/);
  });
});

test('a cache that is dropped is freed and reported', async () => {
  const sources = await inChild(
    async ({ lib, require, collectUntil }, path) => {
      const { OffHeapCache, utf8 } = require('offheap-arena/collections');
      const leaks = [];
      require('node:diagnostics_channel').subscribe('offheap-arena:leak', (it) => leaks.push(it));
      const memory = new lib.MemoryManager({ byteSize: 2 ** 24 });
      const options = { key: utf8, value: utf8, byteLimit: 2 ** 20, memory };
      await (async () => {
        await new OffHeapCache({ ...options, name: 'a' }).fetch('key', String);
        new OffHeapCache({ ...options, name: 'b', shared: true }).set('key', 'value');
        OffHeapCache.open(path, { ...options, name: 'c' }).set('key', 'value');
      })();
      await collectUntil(() => memory.availableBytes === 2 ** 24 && !lib.memoryUsage().liveBytes);
      return leaks.map((it) => it.source).sort();
    },
    { data: tempPath() },
  );
  expect(sources).toEqual(['cache "a"', 'cache "c"', 'shared cache "b"']);
});

test.runIf(canFailAllocations)('any allocation may fail', async () => {
  const failed = await inFaultyChild(
    ({ lib, require, assert, failEachAllocation }, path) => {
      const { OffHeapCache, utf8 } = require('offheap-arena/collections');
      const memory = new lib.MemoryManager({ byteSize: 2 ** 26 });
      const types = { key: utf8, value: utf8 };
      const options = { ...types, byteLimit: 2 ** 22, memory };
      const makers = [
        () => new OffHeapCache(options),
        () => OffHeapCache.attach(makeShared().share(), types),
        () => OffHeapCache.open(path, options),
      ];
      const opened = [];
      const makeShared = () =>
        opened[opened.push(new OffHeapCache({ ...options, shared: true })) - 1];
      const attempt = () => {
        for (const make of makers) {
          const cache = opened[opened.push(make()) - 1];
          cache.set('key', 'x'.repeat(50_000));
          assert.deepEqual([...cache.keys()], ['key']);
        }
      };
      return failEachAllocation(attempt, (error) => {
        if (error) assert.match(error.code, /OUT_OF_MEMORY|ENOMEM/, error.stack);
        for (const cache of opened.splice(0)) cache.close();
        assert.equal(memory.availableBytes, 2 ** 26);
        assert.equal(lib.memoryUsage().liveBytes, 0);
      });
    },
    { data: tempPath() },
  );
  expect(failed).toBeGreaterThan(10);
});
