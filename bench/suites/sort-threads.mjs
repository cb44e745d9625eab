// What the rest of a process sees while large sorts run, and how soon they stop.
import { rejects } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { randomFillSync } from 'node:crypto';
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { lib, load, median, report, showTimes } from '../harness.mjs';

/** @type {typeof import('offheap-arena/data')} */
const { sort } = load('offheap-arena/data');

const self = fileURLToPath(import.meta.url);
const options = /** @type {const} */ ({ schema: lib.struct({ key: lib.u64 }), by: 'key' });
const rows = lib.Arena.ofConfined().allocate(8 * 20_000_000);
randomFillSync(rows.asBuffer());

/** @param {AbortSignal} [signal] */
const eightSorts = (signal) =>
  Array.from({ length: 8 }, async () => {
    for await (const part of sort(rows, { ...options, signal }).segments()) part.getUint8(0);
  });

/** The same clock in every process. */
const now = () => Number(process.hrtime.bigint()) / 1e6;

/** @param {() => Promise<unknown>} work */
async function timeOf(work) {
  const start = now();
  await work();
  return now() - start;
}

async function timeNeighbours() {
  const neighbours = {
    'fs.stat': () => stat(self),
    'a sort of 1,000 records': () => sort(rows.asSlice(0, 8000), options).toArray(),
  };
  /** @type {Record<string, number[]>} */
  const times = {};
  let isRunning = true;
  const sorts = Promise.all(eightSorts()).finally(() => (isRunning = false));
  while (isRunning) {
    for (const [name, work] of Object.entries(neighbours))
      (times[name] ??= []).push(await timeOf(work));
    await sleep(5);
  }
  await sorts;
  for (const [name, all] of Object.entries(times)) {
    report({
      work: `The slowest of many calls beside eight sorts of 20M records: ${name}`,
      value: Math.max(...all),
      unit: ' ms',
      atMost: name === 'fs.stat' ? 50 : undefined,
      detail: `${all.length} calls, ${showTimes({ median: median(all) })}`,
    });
  }
}

/** Each lets eight sorts run for a while, and times their end. @type {Record<string, (afterMs: number) => Promise<number>>} */
const endings = {
  async abort(afterMs) {
    const controller = new AbortController();
    const ended = Promise.all(
      eightSorts(controller.signal).map((it) => rejects(it, { name: 'AbortError' })),
    );
    await sleep(afterMs);
    return timeOf(() => (controller.abort(), ended));
  },
  async 'worker.terminate()'(afterMs) {
    const worker = new Worker(self, { workerData: afterMs, execArgv: [] });
    await once(worker, 'message');
    return timeOf(() => worker.terminate());
  },
  async 'process.exit()'(afterMs) {
    const calledAt = Number(execFileSync(process.execPath, [self, String(afterMs)]));
    return now() - calledAt;
  },
};

async function timeEndings() {
  /** @type {Record<string, number>} */
  const times = {};
  for (const [name, ending] of Object.entries(endings)) {
    times[name] = Math.max(await ending(20), await ending(120));
  }
  report({
    work: 'Stop eight sorts of 20M records, some running and some waiting',
    value: Math.max(...Object.values(times)),
    unit: ' ms at worst',
    atMost: 100,
    detail: showTimes(times),
  });
}

if (isMainThread && process.argv[2] === undefined) {
  await timeNeighbours();
  await timeEndings();
} else {
  eightSorts();
  await sleep(workerData ?? Number(process.argv[2]));
  if (parentPort) {
    parentPort.postMessage('now');
  } else {
    writeSync(1, String(now()));
    process.exit();
  }
}
