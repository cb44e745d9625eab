import { Arena, MemorySegmentPool } from 'offheap-arena';
import { expect, test } from 'vitest';
import { inChild } from '../support/child.mjs';

test('threads that contend never hold one segment together', async () => {
  const result = await inChild(async ({ lib, inWorker }) => {
    const pool = new lib.MemorySegmentPool({ segmentSize: 64, maxSize: 2, shared: true });
    const work = async ({ lib }, { handle, mark }) => {
      const pool = lib.MemorySegmentPool.attach(handle);
      let faults = 0;
      for (let i = 0; i < 3000; i++) {
        const lease = pool.tryAcquire() ?? (await pool.acquireAsync());
        if (lease.getInt32(0) !== 0) faults++;
        lease.setInt32(0, mark);
        if (i % 16 === 0) await new Promise(setImmediate);
        if (lease.getInt32(0) !== mark) faults++;
        lease.release();
      }
      return faults;
    };
    const faults = await Promise.all(
      [1, 2, 3].map((mark) => inWorker(work, { handle: pool.share(), mark })),
    );
    return { faults, ...pool.stats() };
  });
  expect(result).toMatchObject({ faults: [0, 0, 0], inUse: 0, acquisitions: 9000 });
  expect(result.peak).toBeLessThanOrEqual(2);
});

test('what a terminated worker held, or waited for, comes back zeroed', async () => {
  const result = await inChild(async ({ lib, startWorker, once }) => {
    const pool = new lib.MemorySegmentPool({ segmentSize: 4096, maxSize: 2, shared: true });
    [pool.acquire(), pool.acquire()].forEach((lease) => lease.release());
    const hog = ({ lib, parentPort }, handle) => {
      const pool = lib.MemorySegmentPool.attach(handle);
      globalThis.kept = [pool.acquire().fill(1).asBuffer(), pool.acquire().fill(1).pin()];
      pool.acquireAsync();
      parentPort.postMessage('holding');
      for (;;);
    };
    const worker = startWorker(hog, pool.share());
    await once(worker, 'message');
    const waiting = pool.acquireAsync();
    await worker.terminate();
    const leases = [await waiting, pool.acquire()];
    return [leases.map((it) => it.equals(new Uint8Array(4096))), lib.memoryUsage().liveBytes];
  });
  expect(result).toEqual([[true, true], 8192]);
});

test('waiters are served in the order that they came, across threads', async () => {
  const order = await inChild(async ({ lib, startWorker, once }) => {
    const pool = new lib.MemorySegmentPool({
      segmentSize: 4,
      maxSize: 1,
      shared: true,
      zeroOnRelease: false,
    });
    const held = pool.acquire();
    const stamp = (lease) => {
      const place = lease.getInt32(0);
      lease.setInt32(0, place + 1);
      lease.release();
      return place;
    };
    const wait = ({ lib, parentPort }, { handle, stamp }) => {
      const waiting = lib.MemorySegmentPool.attach(handle).acquireAsync();
      parentPort.postMessage('waiting');
      return waiting.then(eval(stamp));
    };
    const first = pool.acquireAsync().then(stamp);
    const worker = startWorker(wait, { handle: pool.share(), stamp: String(stamp) });
    await once(worker, 'message');
    const second = once(worker, 'message').then(([place]) => place);
    const third = pool.acquireAsync().then(stamp);
    held.release();
    return Promise.all([first, second, third]);
  });
  expect(order).toEqual([0, 1, 2]);
});

test("a worker's close ends it for all, and gives the budget back", async () => {
  const result = await inChild(async ({ lib, inWorker, codeOf }) => {
    const memory = new lib.MemoryManager({ byteSize: 1000 });
    const pool = new lib.MemorySegmentPool({ segmentSize: 64, maxSize: 1, shared: true, memory });
    const view = pool.acquire().asBuffer();
    const waiting = pool.acquireAsync().catch((error) => error.code);
    const close = ({ lib, codeOf }, handle) => {
      const pool = lib.MemorySegmentPool.attach(handle);
      const code = codeOf(() => pool.acquire(65));
      pool.close();
      return code;
    };
    const codes = [
      await inWorker(close, pool.share()),
      await waiting,
      codeOf(() => pool.acquire()),
    ];
    return [codes, view.length, memory.availableBytes, lib.memoryUsage().liveBytes];
  });
  const codes = ['WRONG_THREAD', 'CLOSED', 'CLOSED'].map((code) => `ERR_OFFHEAP_${code}`);
  expect(result).toEqual([codes, 0, 1000, 0]);
});

test('a handle names one open pool', () => {
  const pool = new MemorySegmentPool({ segmentSize: 8, maxSize: 1, shared: true });
  const handle = structuredClone(pool.share());
  expect(MemorySegmentPool.attach(handle)).toBe(pool);
  expect(() => Arena.attach({ ...handle, type: 'Arena' })).toThrowCode('CLOSED');
  expect(() => MemorySegmentPool.attach({ ...handle, token: 1 })).toThrowCode('CLOSED');
  expect(() => MemorySegmentPool.attach({})).toThrowCode('INVALID_ARGUMENT');
  pool.close();
  expect(() => MemorySegmentPool.attach(handle)).toThrowCode('CLOSED');
});
