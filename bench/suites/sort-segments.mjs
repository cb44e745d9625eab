import { strictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { lib, race, reportSpeedUp } from '../harness.mjs';
import { openDuckDB } from '../support/duckdb.mjs';
import { createPairs, sortPairs, sortPairsInDuckDB } from '../support/pairs.mjs';
import { Stalls } from '../support/stalls.mjs';

const COUNT = 10_000_000;

/**
 * The milliseconds that `std::sort` takes, in a program of its own.
 * @param {import('offheap-arena').MemorySegment} pairs
 */
async function timeStdSort(pairs) {
  const source = fileURLToPath(new URL('../support/std-sort.cc', import.meta.url));
  const program = fileURLToPath(new URL('../build/std-sort', import.meta.url));
  mkdirSync(new URL('../build', import.meta.url), { recursive: true });
  execFileSync(process.env.CXX ?? 'c++', ['-O3', source, '-o', program]);
  const output = execFileSync(program, [String(COUNT)], { input: pairs.asBuffer() });
  const [ms, digest] = String(output).split(' ').map(Number);
  strictEqual(digest, await sortPairs(pairs));
  return ms;
}

const db = await openDuckDB();
const arena = lib.Arena.ofConfined();
const pairs = await createPairs(db, arena, COUNT, 'hash(i)');
const stalls = new Stalls();
const { ours, ...ways } = await race(
  {
    ours: () => stalls.watch('10M records', () => sortPairs(pairs)),
    streamed: () => sortPairsInDuckDB(db, 'stream'),
    whole: () => sortPairsInDuckDB(db, 'run'),
  },
  { rounds: 5, warmUps: 1 },
);
const DuckDB = Math.min(...Object.values(ways));
reportSpeedUp(
  'Sort 10M 16-byte records by a random u64, segments in and out',
  { ours, DuckDB, 'std::sort on one thread': await timeStdSort(pairs) },
  { peer: 'DuckDB', atLeast: 3 },
);
stalls.report('sorting a segment in memory');
arena.close();
db.close();
