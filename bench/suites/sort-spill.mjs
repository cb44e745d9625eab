import { strictEqual } from 'node:assert';
import { lib, race, report, showTimes } from '../harness.mjs';
import { openDuckDB } from '../support/duckdb.mjs';
import { createPairs, sortPairs, sortPairsInDuckDB } from '../support/pairs.mjs';
import { Stalls } from '../support/stalls.mjs';

const db = await openDuckDB({ onDisk: true });
const arena = lib.Arena.ofConfined();
const pairs = await createPairs(db, arena, 40_000_000, 'hash(i)');
await db.run("SET memory_limit = '64MiB'");
const stalls = new Stalls();

let failures = 0;
/** At this limit DuckDB sometimes runs out of memory, so its time is that of a try that did not. */
async function timeDuckDB() {
  for (;;) {
    const start = performance.now();
    try {
      return { digest: await sortPairsInDuckDB(db, 'stream'), ms: performance.now() - start };
    } catch (error) {
      if (!/Out of Memory/.test(String(error)) || ++failures === 10) throw error;
    }
  }
}

const peer = await timeDuckDB();
const check = async () => {
  strictEqual(await stalls.watch('40M records', () => sortPairs(pairs, 64 * 2 ** 20)), peer.digest);
  return peer.digest;
};
const { ours } = await race({ ours: check }, { rounds: 3, warmUps: 0 });
report({
  work: 'Sort 40M 16-byte records under 64 MiB',
  value: peer.ms / ours,
  unit: 'x faster than DuckDB',
  atLeast: 2,
  detail: `${showTimes({ ours, DuckDB: peer.ms })} (after ${failures} tries that ran out of memory)`,
});
stalls.report('sorting a segment with spills');
arena.close();
db.close();
