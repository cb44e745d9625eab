// One shared map, read and written by one thread and by two.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { race, reportSpeedUp } from '../harness.mjs';
import { collections, keyOf, scaled, scatter, userOf, userTypes } from '../support/maps.mjs';

const { OffHeapMap } = collections;
const [KEYS, OPERATIONS] = [scaled(1e6), scaled(2e6)];

if (isMainThread) {
  const map = new OffHeapMap({ ...userTypes, shared: true });
  for (let id = 0; id < KEYS; id++) map.set(keyOf(id), userOf(id));
  const start = () => new Worker(new URL(import.meta.url), { workerData: map.share() });
  const workers = [start(), start()];

  /** @param {number} threads */
  async function runOn(threads) {
    const share = OPERATIONS / threads;
    const parts = workers.slice(0, threads).map(async (worker, index) => {
      worker.postMessage([index * share, (index + 1) * share]);
      return Number((await once(worker, 'message'))[0]);
    });
    return (await Promise.all(parts)).reduce((sum, part) => sum + part);
  }

  const contenders = { ours: () => runOn(2), 'one thread': () => runOn(1) };
  const times = await race(contenders, { rounds: 3, warmUps: 1 });
  const terms = { peer: 'one thread', atLeast: 1.6, operations: OPERATIONS };
  reportSpeedUp('Two threads on a shared map of 1M entries, 90% reads', times, terms);
  await Promise.all(workers.map((worker) => worker.terminate()));
  map.close();
} else {
  const map = OffHeapMap.attach(workerData, userTypes);
  parentPort?.on('message', (/** @type {number[]} */ [first, end]) => {
    let digest = 0;
    for (let index = first; index < end; index++) {
      const id = scatter(index + Math.floor(index / KEYS) * 7919, KEYS);
      if (index % 10 === 0) map.set(keyOf(id), userOf(id));
      else digest += map.get(keyOf(id))?.id ?? NaN;
    }
    parentPort?.postMessage(digest);
  });
}
