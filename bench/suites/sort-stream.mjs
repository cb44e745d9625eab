// Each measurement has a process of its own, with a small heap.
import { ok, strictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { lib, load, median, report, round, showTimes } from '../harness.mjs';
import { Stalls } from '../support/stalls.mjs';

/** @type {typeof import('offheap-arena/data')} */
const { schema, sort, utf8 } = load('offheap-arena/data');

const MiB = 2 ** 20;
const BUDGET = 128 * MiB;
/** Of 100 bytes each, once serialized. */
const COUNT = 20_000_000;
const Line = schema({ key: lib.f64, id: lib.u32, text: utf8 });

/** @param {number} count */
function* lines(count) {
  const texts = Array.from({ length: 1000 }, (_, index) =>
    `line ${index} `.repeat(12).slice(0, 80),
  );
  for (let id = 0, state = 1; id < count; id++) {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    yield { key: state / 8, id, text: texts[id % texts.length] };
  }
}

/** @param {number} share Of the data and of the budget. */
async function streamThrough(share) {
  const count = COUNT * share;
  const memory = Math.floor(BUDGET * share);
  let [last, idSum] = [-1, 0];
  for await (const rows of sort(lines(count), { schema: Line, by: 'key', memory }).batches()) {
    for (const { key, id } of rows) {
      ok(key >= last);
      last = key;
      idSum += id;
    }
  }
  strictEqual(idSum, (count * (count - 1)) / 2);
}

/**
 * @param {number} share
 * @returns {{ ms: number, rssBytes: number, stallMs: number }}
 */
function inChild(share) {
  const args = ['--max-old-space-size=64', fileURLToPath(import.meta.url), String(share)];
  return JSON.parse(String(execFileSync(process.execPath, args)));
}

const stalls = new Stalls();
if (process.argv[2] === undefined) {
  const idle = inChild(0);
  const tenthMs = median([0.1, 0.1, 0.1].map((share) => inChild(share).ms));
  const whole = inChild(1);
  const work = 'Sort a stream of 2 GB under 128 MiB, with a 64 MiB heap';
  report({
    work: `${work}: RSS`,
    value: (whole.rssBytes - idle.rssBytes - BUDGET) / MiB,
    unit: ' MiB over the budget and an idle process',
    atMost: 96,
    detail: `peak ${round(whole.rssBytes / MiB)} MiB, idle ${round(idle.rssBytes / MiB)} MiB`,
  });
  report({
    work: `${work}: time`,
    value: whole.ms / tenthMs,
    unit: 'x the time of a tenth of the data on a tenth of the budget',
    atMost: 13,
    detail: showTimes({ '2 GB': whole.ms, '200 MB': tenthMs }),
  });
  stalls.longestMs['2 GB'] = whole.stallMs;
  stalls.report('sorting a stream');
} else {
  const share = Number(process.argv[2]);
  const start = performance.now();
  if (share > 0) await stalls.watch('all', () => streamThrough(share));
  const ms = performance.now() - start;
  const rssBytes = 1024 * process.resourceUsage().maxRSS;
  console.log(JSON.stringify({ ms, rssBytes, stallMs: stalls.longestMs.all }));
}
