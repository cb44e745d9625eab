// What it costs to leave the tracker on with a sample. Each setting has a worker of its own, so
// that the code with the tracker off is compiled as if the tracker had never been on.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';
import { lib, race, report, showTimes } from '../harness.mjs';

const { Arena, ResourceTracker } = lib;
const ROUNDS = 4000;

function allocateAndTouch() {
  let sum = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const arena = Arena.ofConfined();
    const kept = new Array(100);
    for (let i = 0; i < 100; i++) (kept[i] = arena.allocate(4096)).setUint8(0, i);
    sum += kept[round % 100].getUint8(0);
    arena.close();
  }
  return sum;
}

if (isMainThread) {
  const tracker = ResourceTracker.getInstance();
  tracker.captureStackTraces = true;
  tracker.sampleRate = 1 / 128;
  /** @param {boolean} isEnabled */
  const contender = (isEnabled) => {
    const worker = new Worker(new URL(import.meta.url));
    worker.unref();
    return async () => {
      tracker.enabled = isEnabled;
      worker.postMessage('run');
      return once(worker, 'message');
    };
  };
  const times = await race({ off: contender(false), '1 in 128': contender(true) }, { rounds: 21 });
  if (tracker.stats().releasedBytes === 0) throw new Error('Nothing was sampled');
  report({
    work: 'Open, allocate and touch 100 x 4 KiB, close, tracking 1 in 128 with stacks',
    value: times['1 in 128'] / times.off,
    unit: 'x the time with tracking off',
    atMost: 1.1,
    detail: showTimes(times, ROUNDS),
  });
} else {
  parentPort?.on('message', () => parentPort?.postMessage(allocateAndTouch()));
}
