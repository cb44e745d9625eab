// The join's segment benchmarks. Both sides are records of a u64 key and a u64 id.
import { lib, load } from '../harness.mjs';
import { threads } from './duckdb.mjs';
import { createPairs } from './pairs.mjs';

/** @type {typeof import('offheap-arena/data')} */
const { hashJoin } = load('offheap-arena/data');

/** @typedef {import('./pairs.mjs').DuckDB} DuckDB */
/** @typedef {import('offheap-arena').MemorySegment} MemorySegment */
/** @typedef {{ probes: MemorySegment, rows: MemorySegment }} Sides */

export const WORK = 'Join 20M probe rows to 5M table rows on a u64';
const ROW_COUNT = 5_000_000;
const PROBE_COUNT = 20_000_000;

/**
 * Makes the tables `rows` and `probes`, and segments of them. Each probe matches one random row.
 * @param {DuckDB} db
 * @param {import('offheap-arena').Arena} arena
 * @returns {Promise<Sides>}
 */
export async function createSides(db, arena) {
  const rows = await createPairs(db, arena, ROW_COUNT, 'hash(i)');
  await db.run('ALTER TABLE pairs RENAME TO rows');
  const key = `hash((hash(i) % ${ROW_COUNT})::BIGINT)`;
  const probes = await createPairs(db, arena, PROBE_COUNT, key);
  await db.run('ALTER TABLE pairs RENAME TO probes');
  return { probes, rows };
}

/**
 * Joins records that end in a u64 id. The digest depends on every pair, but not on their order.
 * @param {Sides} sides
 * @param {{ memory?: number, keyType?: import('offheap-arena').Layout }} [options]
 */
export async function joinSegments({ probes, rows }, { memory, keyType = lib.u64 } = {}) {
  const schema = lib.struct({ key: keyType, id: lib.u64 });
  const left = { source: probes, schema, key: /** @type {const} */ ('key') };
  const digest = { count: 0, sum: 0 };
  for await (const pair of hashJoin(
    left,
    { ...left, source: rows },
    { threads, memory },
  ).segments()) {
    const pins = pair.map((segment) => segment.pin());
    const [lefts, rights] = pins.map((pin) => new Int32Array(pin.buffer.buffer));
    digest.count += pair[0].byteSize / schema.byteSize;
    digest.sum = sumRows(digest.sum, lefts, rights, schema.byteSize / 4);
    for (const pin of pins) pin.release();
  }
  return digest;
}

/**
 * As `joinSegments`.
 * @param {DuckDB} db
 * @param {'stream' | 'run'} how
 */
export async function joinInDuckDB(db, how) {
  const digest = { count: 0, sum: 0 };
  await db.scan(
    'SELECT key, probes.id, rows.id FROM probes JOIN rows USING (key)',
    (columns, count) => {
      digest.count += count;
      digest.sum = sumColumns(digest.sum, columns, count);
    },
    how,
  );
  return digest;
}

/** As `joinSegments`, for distinct table keys. It makes no rows. @param {Sides} sides */
export function joinWithMap({ probes, rows }) {
  const [probeKeys, rowKeys] = [probes, rows].map((it) => it.asTypedArray(BigUint64Array));
  const [probeWords, rowWords] = [probes, rows].map((it) => it.asTypedArray(Int32Array));
  const table = new Map();
  for (let at = 0; at < rowKeys.length; at += 2) table.set(rowKeys[at], rowWords[2 * at + 2]);
  let [count, sum] = [0, 0];
  for (let at = 0; at < probeKeys.length; at += 2) {
    const id = table.get(probeKeys[at]);
    if (id === undefined) continue;
    count++;
    sum = (sum + Math.imul(probeWords[2 * at] ^ probeWords[2 * at + 2], id)) | 0;
  }
  return { count, sum };
}

/** @type {(sum: number, lefts: Int32Array, rights: Int32Array, width: number) => number} */
function sumRows(sum, lefts, rights, width) {
  for (let at = 0, id = width - 2; id < lefts.length; at += width, id += width) {
    sum = (sum + Math.imul(lefts[at] ^ lefts[id], rights[id])) | 0;
  }
  return sum;
}

/** @type {(sum: number, columns: DataView[], count: number) => number} */
function sumColumns(sum, [keys, leftIds, rightIds], count) {
  for (let at = 0; at < 8 * count; at += 8) {
    const left = keys.getInt32(at, true) ^ leftIds.getInt32(at, true);
    sum = (sum + Math.imul(left, rightIds.getInt32(at, true))) | 0;
  }
  return sum;
}
