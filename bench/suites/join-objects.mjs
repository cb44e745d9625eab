import { lib, load, race, reportSpeedUp } from '../harness.mjs';
import { Stalls } from '../support/stalls.mjs';

/** @type {typeof import('offheap-arena/data')} */
const { hashJoin, schema, utf8 } = load('offheap-arena/data');

const ROW_COUNT = 1_000_000;
const PROBE_COUNT = 4_000_000;
const Row = schema({ id: lib.u32, key: utf8 });

/** @typedef {{ id: number, key: string }} Row */

/** @param {number} index */
const scramble = (index) => Math.imul(index ^ (index >>> 7), 0x9e3779b1) >>> 0;

/**
 * Parsed, as real input is: each record has a flat string of its own.
 * @param {number} count
 * @param {(id: number) => number} userOf
 * @returns {Row[]}
 */
function records(count, userOf) {
  const keyOf = (/** @type {number} */ id) => `user-${scramble(userOf(id)).toString(16)}`;
  return JSON.parse(
    JSON.stringify(Array.from({ length: count }, (_, id) => ({ id, key: keyOf(id) }))),
  );
}

const rows = records(ROW_COUNT, (id) => id);
const probes = records(PROBE_COUNT, (id) => scramble(id) % ROW_COUNT);

/** @param {number} sum @param {[Row, Row][]} pairs */
function addUp(sum, pairs) {
  for (const [a, b] of pairs) sum = (sum + Math.imul(a.id, b.id) + b.key.length) | 0;
  return sum;
}

/** Keys may repeat, as in ours. @param {(pairs: [Row, Row][]) => void} take @param {number} size */
function joinWithMap(take, size) {
  /** @type {Map<string, Row[]>} */
  const table = new Map();
  for (const row of rows) {
    const same = table.get(row.key);
    if (same === undefined) table.set(row.key, [row]);
    else same.push(row);
  }
  /** @type {[Row, Row][]} */
  let pairs = [];
  for (const probe of probes) {
    const matches = table.get(probe.key);
    if (matches !== undefined) for (const row of matches) pairs.push([probe, row]);
    if (pairs.length < size) continue;
    take(pairs);
    pairs = [];
  }
  take(pairs);
}

/** @param {number} batchSize */
function mapDigest(batchSize) {
  let sum = 0;
  joinWithMap((pairs) => (sum = addUp(sum, pairs)), batchSize);
  return sum;
}

const join = () =>
  hashJoin({ source: probes, schema: Row, key: 'key' }, { source: rows, schema: Row, key: 'key' });

async function batchesDigest() {
  let sum = 0;
  for await (const pairs of join().batches()) sum = addUp(sum, pairs);
  return sum;
}

const stalls = new Stalls();
const work = 'Join 4M objects to 1M on a string';
const peer = 'a Map join';
const laps = { rounds: 3, warmUps: 0 };
reportSpeedUp(
  `${work}, arrays in and batches out`,
  await race(
    { ours: () => stalls.watch('batches', batchesDigest), [peer]: () => mapDigest(1024) },
    laps,
  ),
  { peer, atLeast: 1 },
);
reportSpeedUp(
  `${work}, arrays in and one array out`,
  await race(
    { ours: async () => addUp(0, await join().toArray()), [peer]: () => mapDigest(Infinity) },
    laps,
  ),
  { peer, atLeast: 1 },
);
stalls.report('joining objects');
