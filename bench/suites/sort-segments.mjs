import { strictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { lib, report, reportSpeedUp, round } from '../harness.mjs';
import { CLIENT, ENGINE, openDuckDB } from '../support/duckdb.mjs';
import { createPairs, sortInClient, sortInEngine, sortPairs } from '../support/pairs.mjs';
import { raceInRounds, raceOthers } from '../support/peers.mjs';
import { frameOf, loadPolars, sumInPolars } from '../support/polars.mjs';
import { Stalls } from '../support/stalls.mjs';

const COUNT = 10_000_000;
const WORK = 'Sort 10M 16-byte records by a random u64, segments in and out';

/**
 * The milliseconds that `std::sort` takes, in a program of its own.
 * @param {import('offheap-arena').MemorySegment} pairs
 * @param {number} order The digest that its result must have.
 */
function timeStdSort(pairs, order) {
  const source = fileURLToPath(new URL('../support/std-sort.cc', import.meta.url));
  const program = fileURLToPath(new URL('../build/std-sort', import.meta.url));
  mkdirSync(new URL('../build', import.meta.url), { recursive: true });
  const [compiler, ...flags] = (process.env.CXX ?? 'c++').split(' ');
  execFileSync(compiler, [...flags, '-O3', source, '-o', program]);
  const output = execFileSync(program, [String(COUNT)], { input: pairs.asBuffer() });
  const [ms, digest] = String(output).split(' ').map(Number);
  strictEqual(digest, order);
  return ms;
}

const db = await openDuckDB();
const arena = lib.Arena.ofConfined();
const pairs = await createPairs(db, arena, 'pairs', COUNT, 'hash(i)');
const polars = loadPolars();
const frame = polars && frameOf(polars, pairs);
const stalls = new Stalls();

/** Those that see every record must also agree on the order. @type {Set<number>} */
const orders = new Set();
/** @param {import('../support/pairs.mjs').SortDigest} digest */
const noteOrder = ({ order, ...rest }) => (orders.add(order), rest);

const ours = async () => noteOrder(await stalls.watch('10M records', () => sortPairs(pairs)));

const { times, rounds } = await raceInRounds(
  { ours, [ENGINE]: () => sortInEngine(db) },
  { rounds: 5, warmUps: 1 },
);
times['std::sort on one thread'] = timeStdSort(pairs, [...orders][0]);
reportSpeedUp(WORK, times, { peer: ENGINE, atLeast: 5 });
const ratios = rounds.ours.map((ms, lap) => rounds[ENGINE][lap] / ms);
report({
  work: `${WORK}: the worst round`,
  value: Math.min(...ratios),
  unit: `x faster than ${ENGINE}`,
  atLeast: 5,
  detail: ratios.map((ratio) => `${round(ratio)}x`).join(', '),
});
await raceOthers(WORK, {
  ours,
  [CLIENT]: async () => noteOrder(await sortInClient(db)),
  // Sorted eagerly, since its planner leaves out a sort whose order a sum does not need.
  ...(frame && { Polars: () => sumInPolars(polars, frame.sort('key').lazy(), polars.col('id')) }),
});
strictEqual(orders.size, 1);
stalls.report('sorting a segment in memory');
arena.close();
db.close();
