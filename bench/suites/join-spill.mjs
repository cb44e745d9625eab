import { deepStrictEqual } from 'node:assert';
import { lib, race, report, round, showTimes } from '../harness.mjs';
import { openDuckDB } from '../support/duckdb.mjs';
import { createSides, joinInDuckDB, joinSegments, WORK } from '../support/joins.mjs';
import { Stalls } from '../support/stalls.mjs';

const MiB = 2 ** 20;
const BUDGET = 32 * MiB;

const db = await openDuckDB({ onDisk: true });
const arena = lib.Arena.ofConfined();
const sides = await createSides(db, arena);

/** Raises DuckDB's limit from our budget until it finishes. */
async function timeDuckDB() {
  for (let limitMiB = BUDGET / MiB; ; limitMiB += 8) {
    try {
      await db.run(`SET memory_limit = '${limitMiB}MiB'`);
      const start = performance.now();
      return { digest: await joinInDuckDB(db, 'stream'), ms: performance.now() - start, limitMiB };
    } catch (error) {
      if (!/Out of Memory/.test(String(error)) || limitMiB > 1024) throw error;
    }
  }
}

const stalls = new Stalls();
const join = () => stalls.watch('20M rows', () => joinSegments(sides, { memory: BUDGET }));

// The process's own peak is that of making the inputs, so RSS is sampled.
const idleBytes = process.memoryUsage.rss();
let peakBytes = idleBytes;
const sampler = setInterval(() => (peakBytes = Math.max(peakBytes, process.memoryUsage.rss())), 2);
const digest = await join();
clearInterval(sampler);

const { ours } = await race({ ours: join }, { rounds: 3, warmUps: 0 });
const peer = await timeDuckDB();
deepStrictEqual(digest, peer.digest);
report({
  work: `${WORK}, under 32 MiB`,
  value: peer.ms / ours,
  unit: 'x faster than DuckDB at the smallest limit that it finishes with',
  atLeast: 1,
  detail: showTimes({ ours, [`DuckDB under ${peer.limitMiB} MiB`]: peer.ms }),
});
report({
  work: `${WORK}, under 32 MiB: RSS`,
  value: (peakBytes - idleBytes - BUDGET) / MiB,
  unit: ' MiB over the budget and the inputs',
  atMost: 96,
  detail: `peak ${round(peakBytes / MiB)} MiB, with the inputs alone ${round(idleBytes / MiB)} MiB`,
});
stalls.report('joining segments with spills');
arena.close();
db.close();
