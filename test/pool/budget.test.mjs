import { inspect } from 'node:util';
import { Arena, MemoryManager, MemorySegmentPool } from 'offheap-arena';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { inChild } from '../support/child.mjs';
import { canMeasureRss } from '../support/machine.mjs';

describe.each([
  ['a pool', false],
  ['a shared pool', true],
])('%s', (_, shared) => {
  /** A pool whose leases have taken the whole of a budget. */
  function fullPool(options) {
    const memory = new MemoryManager({ byteSize: 1000 });
    const pool = new MemorySegmentPool({
      segmentSize: 100,
      maxSize: 10,
      shared,
      memory,
      ...options,
    });
    onTestFinished(() => pool.close());
    return { memory, pool, leases: Array.from({ length: 10 }, () => pool.acquire().fill(5)) };
  }

  test('gives back as many idle segments as are needed, but not its initial ones', () => {
    const { memory, pool, leases } = fullPool({ initialSize: 3 });
    for (const lease of leases.splice(1)) lease.release();
    memory.reserve('other', 150);
    expect(pool.stats().total).toBe(8);
    expect(() => memory.reserve('other', 551)).toThrowCode('LIMIT');
    expect(pool.stats().total).toBe(8);
    const arena = Arena.ofConfined({ memory });
    memory.reserve('other', 550);
    expect(pool.stats()).toMatchObject({ total: 3, inUse: 1 });
    leases.push(pool.acquire(), pool.acquire());
    expect(leases.map((it) => it.getUint8(99))).toEqual([5, 0, 0]);
    expect(() => pool.acquire()).toThrowCode('LIMIT', /other \(700 bytes\)/);
    memory.unreserve('other');
    while (leases.length < 10) leases.push(pool.acquire());
    expect(() => pool.acquire()).toThrowCode('LIMIT', /all 10/);
    arena.close();
    pool.close();
    memory.assertEmpty();
  });

  test('serves those who wait on the budget as its segments turn idle', async () => {
    const { memory, pool, leases } = fullPool();
    const other = new MemorySegmentPool({ segmentSize: 300, maxSize: 1, memory });
    const waiting = [
      other.acquireAsync(),
      pool.acquireAsync({ minByteSize: 300n }),
      memory.reserveAsync('other', 300),
    ];
    for (const lease of leases) lease.release();
    await Promise.all(waiting);
    expect(pool.stats()).toMatchObject({ total: 1, oversizeInUse: 1 });
    pool.acquire();
    const next = pool.acquireAsync();
    other.close();
    expect((await next).byteSize).toBe(100);
  });

  test('prints its name, state and sizes', () => {
    const { pool } = fullPool({ name: 'frames' });
    const print = () => inspect(pool, { breakLength: Infinity, compact: true });
    expect(print()).toBe(
      `MemorySegmentPool { name: 'frames', isAlive: true, shared: ${shared}, segmentSize: 100, ` +
        'maxSize: 10, total: 10, inUse: 10, waiting: 0 }',
    );
    pool.close();
    expect(print()).toMatch(/isAlive: false.*total: 0/);
  });

  test('publishes a refusal, and being collected while open', async () => {
    const use = async ({ lib, require, codeOf, collectUntil }, shared) => {
      const seen = [];
      for (const kind of ['refusal', 'leak']) {
        require('node:diagnostics_channel').subscribe(`offheap-arena:${kind}`, ({ source }) =>
          seen.push(`${kind}: ${source}`),
        );
      }
      const make = (name) =>
        new lib.MemorySegmentPool({ name, segmentSize: 8, maxSize: 1, shared });
      make('closed').close();
      // Another thread may close this one.
      if (shared) make('handed over').share();
      ((pool) => codeOf(() => [pool.acquire(), pool.acquire()]))(make('dropped'));
      await collectUntil(() => seen.length > 1 && lib.memoryUsage().liveBytes === 0);
      return seen;
    };
    const label = `${shared ? 'shared ' : ''}pool "dropped"`;
    expect(await inChild(use, { data: shared })).toEqual([`refusal: ${label}`, `leak: ${label}`]);
  });

  test.runIf(canMeasureRss).each([
    [45, 200_000, 500],
    [4097, 10_000, 1.05 * 4097 + 500],
    [33 * 1024, 2000, 1.05 * 33 * 1024],
  ])('has slots of %d bytes that cost little more', async (segmentSize, maxSize, most) => {
    const fill = ({ lib }, options) => {
      const rss = () => (globalThis.gc(), process.memoryUsage.rss());
      const before = rss();
      const pool = new lib.MemorySegmentPool(options);
      for (let i = 0; i < options.maxSize; i++) pool.acquire().fill(1);
      return (rss() - before) / pool.stats().inUse;
    };
    // A young generation that grows would count as the cost of the slots.
    const flags = ['--max-semi-space-size=1'];
    const data = { segmentSize, maxSize, shared };
    expect(await inChild(fill, { data, flags })).toBeLessThan(most);
  });

  test.runIf(canMeasureRss)('gives the pages back with the budget', async () => {
    const burst = ({ lib }, shared) => {
      const memory = new lib.MemoryManager({ byteSize: 1000 * 50_000 });
      const pool = new lib.MemorySegmentPool({
        segmentSize: 50_000,
        maxSize: 1000,
        shared,
        memory,
      });
      const leases = Array.from({ length: 1000 }, () => pool.acquire().fill(1));
      leases.forEach((lease, index) => index % 10 === 0 || lease.release());
      const before = process.memoryUsage.rss();
      memory.reserve('other', 900 * 50_000);
      return before - process.memoryUsage.rss();
    };
    expect(await inChild(burst, { data: shared })).toBeGreaterThan(0.85 * 900 * 50_000);
  });
});

test("a shared pool trades with its manager on other threads' behalf", async () => {
  const result = await inChild(async ({ lib, startWorker, once }) => {
    const memory = new lib.MemoryManager({ byteSize: 400 });
    const pool = new lib.MemorySegmentPool({ segmentSize: 100, maxSize: 4, shared: true, memory });
    const work = ({ lib, parentPort }, handle) => {
      const pool = lib.MemorySegmentPool.attach(handle);
      const leases = [];
      parentPort.on('message', async (count) => {
        while (leases.length > count) leases.pop().release();
        while (leases.length < count) leases.push(await pool.acquireAsync());
        parentPort.postMessage(count);
      });
    };
    const worker = startWorker(work, pool.share());
    const hold = (count) => (worker.postMessage(count), once(worker, 'message'));
    await hold(4);
    await Promise.all([memory.reserveAsync('other', 300), hold(0)]);
    const totals = [pool.stats().total];
    const again = hold(4);
    memory.unreserve('other');
    await again;
    await worker.terminate();
    return [...totals, pool.stats().total, memory.availableBytes];
  });
  expect(result).toEqual([1, 4, 0]);
});

test('a shared pool takes its reservation back once that is free', async () => {
  const memory = new MemoryManager({ byteSize: 400 });
  const pool = new MemorySegmentPool({ segmentSize: 100, maxSize: 4, shared: true, memory });
  memory.reserve('other', 300);
  memory.unreserve('other');
  await vi.waitFor(() => expect(memory.availableBytes).toBe(0), { timeout: 60_000 });
  pool.close();
  memory.assertEmpty();
});
