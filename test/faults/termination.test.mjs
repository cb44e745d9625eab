import { expect, test } from 'vitest';
import { inChild } from '../support/child.mjs';
import { canMeasureRss, isInstrumented, tempFolder } from '../support/machine.mjs';

async function terminateWorkers(tools, { count, tempDir, canMeasureRss }) {
  const { lib, require, startWorker, once, sleep } = tools;

  async function work({ lib, require, parentPort }, { job, arena, pool, tempDir }) {
    const { Arena, MemorySegmentPool, struct, u32 } = lib;
    const { sort } = require('offheap-arena/data');
    const jobs = {
      allocate(round) {
        const own = Arena.ofShared();
        own.allocate(1 + ((round * 99_991) % 2 ** 22)).share();
        own.allocate(100).fill(1).asBuffer();
        lib.malloc(5000).release();
        own.close();
      },
      async share(round) {
        const pin = round < 20 && Arena.attach(arena).allocate(100).pin();
        const lease = await MemorySegmentPool.attach(pool).acquireAsync();
        lease.fill(1).release();
        if (pin) pin.release();
      },
      async sort() {
        const own = Arena.ofConfined();
        const options = { schema: struct({ key: u32 }), by: ['key'], memory: 2 ** 20, tempDir };
        for await (const sorted of sort(own.allocate(2 ** 21).fill(1), options).segments()) {
          sorted.getUint8(0);
        }
        own.close();
      },
    };
    parentPort.postMessage('started');
    for (let round = 0; ; round++) await jobs[job](round);
  }

  const fds = () => (canMeasureRss ? require('node:fs').readdirSync('/proc/self/fd').length : 0);
  async function terminate(first, last) {
    const arena = lib.Arena.ofShared();
    const pool = new lib.MemorySegmentPool({ segmentSize: 8192, maxSize: 1, shared: true });
    const handles = { arena: arena.share(), pool: pool.share(), tempDir };
    let next = first;
    const lane = async () => {
      for (let index = next++; index < last; index = next++) {
        const job = ['allocate', 'share', 'sort'][Math.floor(index / 2) % 3];
        const worker = startWorker(work, { job, ...handles });
        // Some are stopped while they are still loading the addon.
        await once(worker, index % 7 === 0 ? 'online' : 'message');
        await sleep((index * 7919) % 23);
        await worker.terminate();
      }
    };
    await Promise.all([lane(), lane()]);
    const { inUse, waiting } = pool.stats();
    arena.close();
    pool.close();
    return inUse + waiting;
  }

  await terminate(0, 12);
  const before = { fds: fds(), rss: process.memoryUsage.rss() };
  const stuck = await terminate(12, 12 + count);
  const { liveBytes, cachedBytes } = lib.memoryUsage();
  const grownMib = (process.memoryUsage.rss() - before.rss) / 2 ** 20;
  return { stuck, liveBytes, cachedBytes, newFds: fds() - before.fds, grownMib };
}

const count = Number(process.env.OFFHEAP_TEST_WORKERS ?? (isInstrumented ? 18 : 48));

test(`${count} workers terminated while they allocate, share, sort and close leave nothing`, async () => {
  const data = { count, tempDir: tempFolder(), canMeasureRss };
  const { grownMib, ...counts } = await inChild(terminateWorkers, { data });
  expect(counts).toEqual({ stuck: 0, liveBytes: 0, cachedBytes: 0, newFds: 0 });
  if (canMeasureRss) expect(grownMib).toBeLessThan(48);
});
