import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { createRequire } from 'node:module';
import { setImmediate as turn } from 'node:timers/promises';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { Arena, MemoryManager, struct, u32 } from 'offheap-arena';
import { sort } from 'offheap-arena/data';
import { expect, test, vi } from 'vitest';

const { WaitQueue } = createRequire(import.meta.url)('../../dist/wait-queue.js');

test('a refusal names the level that refused, and is counted and published', () => {
  const root = new MemoryManager({ name: 'root', byteSize: 100 });
  const tenant = root.child({ name: 'tenant', byteSize: 60 });
  const query = tenant.child({ name: 'query', byteSize: 1000 });
  const sources = [];
  const listener = ({ source }) => sources.push(source);
  subscribe('offheap-arena:refusal', listener);
  expect(() => query.reserve('a', 61)).toThrowCode('LIMIT', /^The memory manager "tenant".*never/);
  root.reserve('other', 70);
  expect(() => query.reserve('a', 31)).toThrowCode('LIMIT', /"root" refused.*"query".*other/);
  unsubscribe('offheap-arena:refusal', listener);
  expect(sources).toEqual(['memory manager "tenant"', 'memory manager "root"']);
  expect([root, tenant, query].map((it) => it.stats().refusals)).toEqual([1, 2, 2]);
  query.reserve('a', 30);
  expect(inspect(tenant, { breakLength: Infinity })).toMatch(
    /^MemoryManager { name: 'tenant', isAlive: true, byteSize: 60, usedBytes: 30, availableBytes: 0/,
  );
});

test('a child at its own limit holds up no sibling, and each line keeps its order', async () => {
  const root = new MemoryManager({ byteSize: 100 });
  const [a, b] = [root.child({ byteSize: 50 }), root.child({ byteSize: 200 })];
  const served = [];
  const ask = (memory, name, size) => memory.reserveAsync(name, size).then(() => served.push(name));
  a.reserve('a0', 40);
  const all = [ask(a, 'a1', 20), ask(a, 'a2', 1), ask(b, 'b1', 60), ask(b, 'b2', 45)];
  await turn();
  expect([served, root.stats().waiting, a.stats().waiting]).toEqual([['b1'], 3, 2]);
  a.releaseAll('a0');
  await turn();
  expect(served).toEqual(['b1']);
  b.releaseAll('b1');
  await Promise.all(all);
  expect(served).toEqual(['b1', 'b2', 'a1', 'a2']);
});

test('a reserved child is paid for at once, and what outlives it goes back later', async () => {
  const root = new MemoryManager({ byteSize: 65_536 });
  const share = await root.reserveChild({ byteSize: 65_536 });
  await expect(root.reserveChild({ byteSize: 65_537 })).rejects.toThrowCode('LIMIT');
  const signal = AbortSignal.timeout(1);
  await expect(root.reserveChild({ byteSize: 1, signal })).rejects.toThrow(/timeout/);
  const arena = Arena.ofConfined({ memory: share });
  arena.allocate(8192);
  share.close();
  expect(root.stats()).toMatchObject({ usedBytes: 8192, peakBytes: 65_536, waiting: 0 });
  arena.close();
  root.assertEmpty();
});

test('closing a manager ends the waiters, pages and sorts of all below it', async () => {
  const root = new MemoryManager({ byteSize: 2 ** 20 });
  const reserved = await root.reserveChild({ byteSize: 2 ** 19 });
  const inner = reserved.child({ byteSize: 2 ** 19 });
  const drawing = root.child({ byteSize: 2 ** 20 });
  const [page] = inner.allocatePages('a', 1);
  const never = { [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) };
  const sorted = sort(never, { schema: struct({ k: u32 }), by: 'k', memory: inner }).toArray();
  const inParentsLine = drawing.reserveAsync('a', 2 ** 20);
  const behind = root.reserveAsync('b', 1);
  drawing.close();
  await expect(inParentsLine).rejects.toThrowCode('CLOSED');
  await behind;
  root.close();
  await expect(sorted).rejects.toThrowCode('CLOSED');
  expect([reserved.isAlive, inner.isAlive, page.isAlive]).toEqual([false, false, false]);
  expect(() => root.child({ byteSize: 1 })).toThrowCode('CLOSED');
  await expect(root.reserveChild({ byteSize: 1 })).rejects.toThrowCode('CLOSED');
  root.assertEmpty();
});

test('in any tree, no level passes its limit and every waiter is served', async () => {
  const limit = fc.integer({ min: 30, max: 120 });
  const tree = fc.array(fc.tuple(fc.nat(), limit), { maxLength: 5 });
  const requests = fc.array(fc.tuple(fc.nat(), fc.nat(30), fc.nat(6)), {
    minLength: 20,
    maxLength: 40,
  });
  await fc.assert(
    fc.asyncProperty(tree, requests, async (links, asked) => {
      const all = [new MemoryManager({ byteSize: 70 })];
      for (const [at, byteSize] of links) all.push(all[at % all.length].child({ byteSize }));
      await Promise.all(
        asked.map(async ([at, byteSize, ticks], owner) => {
          const memory = all[at % all.length];
          await memory.reserveAsync(owner, byteSize);
          while (ticks-- > 0) await undefined;
          memory.releaseAll(owner);
        }),
      );
      for (const memory of all) {
        expect(memory.stats()).toMatchObject({ usedBytes: 0, waiting: 0, refusals: 0 });
        expect(memory.stats().peakBytes).toBeLessThanOrEqual(memory.byteSize);
      }
    }),
  );
});

test('a child closes without going through the waiters of its siblings', async () => {
  const memory = new MemoryManager({ byteSize: 1 });
  memory.reserve('holder', 1);
  const waiter = memory.reserveAsync('waiter', 1);
  const search = vi.spyOn(WaitQueue.prototype, 'rejectSome');
  memory.child({ byteSize: 1 }).close();
  expect(search).not.toHaveBeenCalled();
  search.mockRestore();
  memory.releaseAll('holder');
  await waiter;
});
