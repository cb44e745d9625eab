// Both sides read files of their own format within the limit. The system's cache holds all of them.
import { report, reportSpeedUp, round } from '../harness.mjs';
import { ENGINE, openDuckDB } from '../support/duckdb.mjs';
import { READER_BYTE_SIZE, recordsIn } from '../support/files.mjs';
import { joinInEngine, joinSegments, TABLES, WORK } from '../support/joins.mjs';
import { createPairsFile } from '../support/pairs.mjs';
import { raceWithinLimit } from '../support/peers.mjs';
import { Stalls } from '../support/stalls.mjs';

const MiB = 2 ** 20;
const LIMIT_MIB = 32;

const db = await openDuckDB({ onDisk: true });
const rows = await createPairsFile(db, ...TABLES.rows);
const probes = await createPairsFile(db, ...TABLES.probes);
const memory = LIMIT_MIB * MiB - READER_BYTE_SIZE;
const stalls = new Stalls();
const ours = () =>
  stalls.watch('20M rows', () =>
    joinSegments({ probes: recordsIn(probes), rows: recordsIn(rows) }, { memory }),
  );

// The process's own peak is that of making the inputs, so RSS is sampled.
const idleBytes = process.memoryUsage.rss();
let peakBytes = idleBytes;
const sampler = setInterval(() => (peakBytes = Math.max(peakBytes, process.memoryUsage.rss())), 2);
await ours();
clearInterval(sampler);

const { times, note } = await raceWithinLimit(db, LIMIT_MIB, {
  ours,
  [ENGINE]: () => joinInEngine(db),
});
const work = `${WORK}, from files under ${LIMIT_MIB} MiB`;
reportSpeedUp(work + note, times, { peer: ENGINE, atLeast: 1 });
report({
  work: `${work}: RSS`,
  value: (peakBytes - idleBytes) / MiB,
  unit: ' MiB of growth',
  atMost: Math.floor(1.05 * LIMIT_MIB + 24),
  detail: `peak ${round(peakBytes / MiB)} MiB, before the join ${round(idleBytes / MiB)} MiB`,
});
stalls.report('joining files with spills');
db.close();
