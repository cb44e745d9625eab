import { MemoryManager, MemorySegmentPool, memoryUsage } from 'offheap-arena';
import { describe, expect, onTestFinished, test } from 'vitest';
import { inChild } from '../support/child.mjs';
import { canStartLateIo, startLateRead } from '../support/late-io.mjs';
import { canMeasureRss } from '../support/machine.mjs';

describe.each([
  ['a pool', false],
  ['a shared pool', true],
])('%s', (_, shared) => {
  function poolOf(options) {
    const pool = new MemorySegmentPool({ segmentSize: 100, maxSize: 2, shared, ...options });
    onTestFinished(() => pool.close());
    return pool;
  }

  test.runIf(canStartLateIo).each([
    [100, 0],
    [33 * 1024, 0],
    [3 * 2 ** 20, 0],
    [100, 5000],
  ])('of %d bytes keeps a late read from its next lease of %d', async (segmentSize, asked) => {
    const pool = poolOf({ segmentSize });
    const neighbour = pool.acquire().fill(7);
    // Enough for the pool to change to single-use memory.
    for (let round = 0; round < 12; round++) {
      const lease = pool.acquire(asked);
      const finish = startLateRead(lease.asBuffer());
      lease.release();
      const next = pool.acquire(asked);
      await finish();
      expect(next.mismatch(new Uint8Array(next.byteSize))).toBe(-1);
      next.release();
    }
    expect(neighbour.mismatch(new Uint8Array(segmentSize).fill(7))).toBe(-1);
  });

  test('never lends bytes that have had a view again, and stays within its budget', () => {
    const before = memoryUsage().liveBytes;
    const memory = new MemoryManager({ byteSize: 2 * 4096 });
    const pool = poolOf({ segmentSize: 4096, byteAlignment: 256, memory });
    const held = pool.acquire().fill(9);
    const viewed = new Set();
    for (let round = 0; round < 3000; round++) {
      const lease = pool.acquire();
      const { address } = lease;
      const isFresh = !viewed.has(address) && address % 256n === 0n && lease.getUint8(4095) === 0;
      if (!isFresh) expect.unreachable(`lease ${round}`);
      lease.fill(1);
      const pin = round % 3 === 0 ? lease.pin() : undefined;
      if (round % 200 < 120) viewed.add(lease.asSlice(1).asBuffer() && address);
      lease.release();
      pin?.release();
    }
    expect([held.getUint8(0), held.getUint8(4095), pool.stats().total]).toEqual([9, 9, 2]);
    pool.close();
    expect([memory.availableBytes, memoryUsage().liveBytes]).toEqual([8192, before]);
  });

  test('goes back to one address once the views stop, with pins too', () => {
    const pool = poolOf();
    const cycle = (use) => {
      const lease = pool.acquire();
      const { address } = lease;
      use(lease);
      lease.release();
      return address;
    };
    for (let round = 0; round < 50; round++) cycle((it) => it.asBuffer());
    const addresses = Array.from({ length: 100 }, () => cycle((it) => it.pin().release()));
    expect(new Set(addresses.slice(50)).size).toBe(1);
  });

  test.runIf(canMeasureRss).each([
    ['in order', 65_536, false],
    ['at random', 33 * 1024, true],
  ])('keeps RSS down in a loop of views that end %s', async (_, segmentSize, isRandom) => {
    const loop = ({ lib }, { options, isRandom }) => {
      const pool = new lib.MemorySegmentPool(options);
      const before = process.memoryUsage.rss();
      const leases = [];
      let most = 0;
      for (let round = 0, seed = 1; round < 6000; round++) {
        seed = (seed * 48_271) % (2 ** 31 - 1);
        const place = (isRandom ? seed : round) % options.maxSize;
        leases[place]?.release();
        (leases[place] = pool.acquire()).asBuffer().fill(1);
        if (round % 50 === 0) most = Math.max(most, process.memoryUsage.rss() - before);
      }
      return most;
    };
    const options = { segmentSize, maxSize: 256, shared };
    const grown = await inChild(loop, { data: { options, isRandom } });
    expect(grown).toBeLessThan(1.05 * 256 * segmentSize + 24 * 2 ** 20);
  });
});

test('threads that mix views and plain use of a shared pool never share bytes', async () => {
  const faults = await inChild(({ lib, startWorker, once }) => {
    const pool = new lib.MemorySegmentPool({ segmentSize: 5000, maxSize: 4, shared: true });
    const work = async ({ lib, parentPort }, { handle, mark }) => {
      // It waits to be terminated: Node can deadlock when a worker ends during a compilation.
      parentPort.on('message', () => {});
      const pool = lib.MemorySegmentPool.attach(handle);
      const [zeros, marks] = [Buffer.alloc(5000), Buffer.alloc(5000, mark)];
      let faults = 0;
      for (let i = 0; i < 2000; i++) {
        const lease = await pool.acquireAsync();
        if (!lease.equals(zeros)) faults++;
        (i % (100 * mark) < 30 ? lease.asBuffer() : lease).fill(mark);
        if (i % 16 === 0) await new Promise(setImmediate);
        if (!lease.equals(marks)) faults++;
        lease.release();
      }
      return faults;
    };
    const run = async (mark) => {
      const worker = startWorker(work, { handle: pool.share(), mark });
      const [faults] = await once(worker, 'message');
      await worker.terminate();
      return faults;
    };
    return Promise.all([1, 2, 3].map(run)).finally(() => pool.close());
  });
  expect(faults).toEqual([0, 0, 0]);
});

test('small leases with views make V8 count less than takes a new thread to its heap limit', async () => {
  const counted = await inChild(({ lib }) => {
    const before = process.memoryUsage().external;
    const pool = new lib.MemorySegmentPool({ segmentSize: 5000, maxSize: 4 });
    const kept = pool.acquire();
    for (let i = 0; i < 1000; i++) {
      const lease = pool.acquire();
      lease.asBuffer();
      lease.release();
    }
    kept.release();
    return process.memoryUsage().external - before;
  });
  expect(counted).toBeGreaterThan(2 ** 21);
  expect(counted).toBeLessThan(7 * 2 ** 20);
});
