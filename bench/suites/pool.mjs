// Pools against a new Buffer for each use: time, on one thread and on two, and major collections.
import { once } from 'node:events';
import { constants, PerformanceObserver } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { lib, race, report, reportSpeedUp, touchEach } from '../harness.mjs';

const { MemorySegmentPool } = lib;
const segmentSize = 65_536;
const operations = 30_000;
const IN_FLIGHT = 1024;

/**
 * @param {import('offheap-arena').MemorySegmentPool} pool
 * @param {number} count
 */
function cycle(pool, count) {
  let sum = 0;
  for (let i = 0; i < count; i++) {
    const lease = pool.acquire();
    lease.setUint8(0, i);
    sum += lease.getUint8(0);
    pool.release(lease);
  }
  return sum;
}

async function raceOneThread() {
  const raw = new MemorySegmentPool({ segmentSize, maxSize: 16, zeroOnRelease: false });
  const zeroing = new MemorySegmentPool({ segmentSize, maxSize: 16 });
  for (const { pool, how, peer, allocate, atLeast } of [
    { pool: raw, how: 'without', peer: 'allocUnsafe', allocate: Buffer.allocUnsafe, atLeast: 20 },
    { pool: zeroing, how: 'with', peer: 'alloc', allocate: Buffer.alloc, atLeast: 3 },
  ]) {
    const times = await race({
      ours: () => cycle(pool, operations),
      [`Buffer.${peer}`]: () => touchEach(operations, allocate, segmentSize),
    });
    const work = `Acquire and release 64 KiB ${how} zeroing`;
    reportSpeedUp(work, times, { peer: `Buffer.${peer}`, atLeast, operations });
  }
}

/**
 * Memory that has had a view is never leased again, so this is the pool's slow way.
 * @param {number} byteSize
 * @param {string} size
 * @param {number} count
 */
async function raceViews(byteSize, size, count) {
  const pool = new MemorySegmentPool({ segmentSize: byteSize, maxSize: 16 });
  /** @param {(use: (buffer: Buffer) => number) => number} withBuffer */
  const touchAll = (withBuffer) => async () => {
    let sum = 0;
    for (let i = 0; i < count; i++) {
      sum += withBuffer((buffer) => buffer[i % byteSize] + buffer.fill(i)[byteSize - 1]);
    }
    // Both leave work to the collector, whose callbacks run only when the event loop turns.
    globalThis.gc?.();
    await sleep(0);
    return sum;
  };
  const times = await race(
    {
      ours: touchAll((use) => {
        const lease = pool.acquire();
        const result = use(lease.asBuffer());
        lease.release();
        return result;
      }),
      'Buffer.alloc': touchAll((use) => use(Buffer.alloc(byteSize))),
    },
    { rounds: 5, warmUps: 1 },
  );
  pool.close();
  const work = `Acquire ${size}, fill it through a view, and release it`;
  reportSpeedUp(work, times, { peer: 'Buffer.alloc', atLeast: 1, operations: count });
}

async function raceTwoThreads() {
  const options = { segmentSize, maxSize: 16, zeroOnRelease: false, shared: true };
  const handle = new MemorySegmentPool(options).share();
  const workers = [0, 1].map(() => new Worker(new URL(import.meta.url), { workerData: handle }));
  /** @param {string} job */
  const onBoth = (job) => () =>
    Promise.all(workers.map((worker) => (worker.postMessage(job), once(worker, 'message'))));
  const times = await race({ ours: onBoth('pool'), 'Buffer.allocUnsafe': onBoth('Buffer') });
  await Promise.all(workers.map((worker) => worker.terminate()));
  const work = 'Acquire and release 64 KiB of a shared pool, on two threads at once';
  reportSpeedUp(work, times, {
    peer: 'Buffer.allocUnsafe',
    atLeast: 5,
    operations: 3 * operations,
  });
}

/** @param {() => unknown} work */
async function countMajorGcs(work) {
  globalThis.gc?.();
  await sleep(50);
  let count = 0;
  const observer = new PerformanceObserver((list) => {
    for (const entry of list.getEntries()) {
      const { kind } = Reflect.get(entry, 'detail');
      if (kind === constants.NODE_PERFORMANCE_GC_MAJOR) count++;
    }
  });
  observer.observe({ entryTypes: ['gc'] });
  work();
  await sleep(50);
  observer.disconnect();
  return count;
}

/**
 * Uses `count` buffers as a busy server does: each lives until `IN_FLIGHT` later ones have come.
 * @template {{ fill(byte: number): unknown }} T
 * @param {number} count
 * @param {() => T} acquire
 * @param {(it: T) => void} release
 */
function keepInFlight(count, acquire, release) {
  /** @type {T[]} */
  const ring = [];
  for (let i = 0; i < count; i++) {
    if (i >= IN_FLIGHT) release(ring[i % IN_FLIGHT]);
    (ring[i % IN_FLIGHT] = acquire()).fill(1);
  }
  ring.forEach(release);
}

async function compareCollections() {
  const liveHeap = [];
  while (process.memoryUsage().heapUsed < 200e6) {
    liveHeap.push(Array.from({ length: 100_000 }, (_, id) => ({ id })));
  }
  const pool = new MemorySegmentPool({ segmentSize, maxSize: IN_FLIGHT });
  const [ours, theirs] = /** @type {number[][]} */ ([[], []]);
  for (const count of [2, 20].map((gib) => (gib * 2 ** 30) / segmentSize)) {
    ours.push(
      await countMajorGcs(() =>
        keepInFlight(
          count,
          () => pool.acquire(),
          (it) => it.release(),
        ),
      ),
    );
    theirs.push(
      await countMajorGcs(() =>
        keepInFlight(
          count,
          () => Buffer.alloc(segmentSize),
          () => {},
        ),
      ),
    );
  }
  report({
    work: 'Cycling 20 GiB through a pool beside a 200 MB heap',
    value: ours[1] - ours[0],
    unit: ' more major GCs than for 2 GiB',
    atMost: 0,
    detail:
      `major GCs for 2 and 20 GiB: ours ${ours.join(' and ')}, ` +
      `Buffer.alloc ${theirs.join(' and ')}, with ${liveHeap.length * 100_000} live objects and ${IN_FLIGHT} buffers in flight`,
  });
}

if (parentPort === null) {
  await raceOneThread();
  await raceViews(4096, '4 KiB', 20_000);
  await raceViews(65_536, '64 KiB', 5000);
  await raceViews(2 ** 20, '1 MiB', 500);
  await raceTwoThreads();
  await compareCollections();
} else {
  const pool = MemorySegmentPool.attach(workerData);
  const count = 3 * operations;
  parentPort.on('message', (job) =>
    parentPort?.postMessage(
      job === 'pool' ? cycle(pool, count) : touchEach(count, Buffer.allocUnsafe, segmentSize),
    ),
  );
}
