// Both sides read a file of their own format within the limit. The system's cache holds both files.
import { strictEqual } from 'node:assert';
import { reportSpeedUp } from '../harness.mjs';
import { ENGINE, openDuckDB } from '../support/duckdb.mjs';
import { READER_BYTE_SIZE, recordsIn } from '../support/files.mjs';
import { createPairsFile, sortInEngine, sortPairs } from '../support/pairs.mjs';
import { raceWithinLimit } from '../support/peers.mjs';
import { Stalls } from '../support/stalls.mjs';

const LIMIT_MIB = 64;

const db = await openDuckDB({ onDisk: true });
const path = await createPairsFile(db, 'pairs', 40_000_000, 'hash(i)');
const memory = LIMIT_MIB * 2 ** 20 - READER_BYTE_SIZE;
const stalls = new Stalls();

// DuckDB's client is too slow at this size to vouch for our order, so a sort in memory does.
const { order: expected } = await sortPairs(recordsIn(path), 2 ** 31);
async function ours() {
  const { order, ...digest } = await sortPairs(recordsIn(path), memory);
  strictEqual(order, expected);
  return digest;
}

const { times, note } = await raceWithinLimit(db, LIMIT_MIB, {
  ours: () => stalls.watch('40M records', ours),
  [ENGINE]: () => sortInEngine(db),
});

const work = `Sort 40M 16-byte records from a file under ${LIMIT_MIB} MiB${note}`;
reportSpeedUp(work, times, { peer: ENGINE, atLeast: 4 });
stalls.report('sorting a file with spills');
db.close();
