// The join's segment benchmarks. Both sides are records of a u64 key and a u64 id.
import { lib, load } from '../harness.mjs';
import { threads } from './duckdb.mjs';

/** @type {typeof import('offheap-arena/data')} */
const { hashJoin } = load('offheap-arena/data');

/** @typedef {import('./duckdb.mjs').DuckDB} DuckDB */
/** @typedef {import('offheap-arena').MemorySegment} MemorySegment */
/** @typedef {import('./pairs.mjs').Source} Source */

export const WORK = 'Join 20M probe rows to 5M table rows on a u64';
const ROW_COUNT = 5_000_000;
const PROBE_COUNT = 20_000_000;

/**
 * The name, size and key of each table. Each probe matches one random row.
 * @type {Record<'rows' | 'probes', [string, number, string]>}
 */
export const TABLES = {
  rows: ['rows', ROW_COUNT, 'hash(i)'],
  probes: ['probes', PROBE_COUNT, `hash((hash(i) % ${ROW_COUNT})::BIGINT)`],
};

/**
 * Joins records that end in a u64 id. The digest depends on every pair, but not on their order.
 * @param {{ probes: Source, rows: Source }} sides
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

const JOINED = 'FROM probes JOIN rows USING (key)';

/** As `joinSegments`. @param {DuckDB} db */
export async function joinInClient(db) {
  const digest = { count: 0, sum: 0 };
  await db.scan(`SELECT probes.id, rows.id ${JOINED}`, (columns, count) => {
    digest.count += count;
    digest.sum = sumColumns(digest.sum, columns, count);
  });
  return digest;
}

/** As `joinSegments`, but no row leaves DuckDB. @param {DuckDB} db */
export const joinInEngine = (db) =>
  db.countAndSum(`SELECT count(*), sum(probes.id::BIGINT * rows.id::BIGINT) ${JOINED}`);

/**
 * As `joinSegments`, for distinct table keys. It makes no rows.
 * @param {{ probes: MemorySegment, rows: MemorySegment }} sides
 */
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
    sum = (sum + Math.imul(probeWords[2 * at + 2], id)) | 0;
  }
  return { count, sum };
}

// These start from `| 0`, or V8 converts the sum to a float and back for every row.

/** @type {(sum: number, lefts: Int32Array, rights: Int32Array, width: number) => number} */
function sumRows(sum, lefts, rights, width) {
  sum |= 0;
  for (let id = width - 2; id < lefts.length; id += width) {
    sum = (sum + Math.imul(lefts[id], rights[id])) | 0;
  }
  return sum;
}

/** @type {(sum: number, columns: DataView[], count: number) => number} */
function sumColumns(sum, [leftIds, rightIds], count) {
  sum |= 0;
  for (let at = 0; at < 8 * count; at += 8) {
    sum = (sum + Math.imul(leftIds.getInt32(at, true), rightIds.getInt32(at, true))) | 0;
  }
  return sum;
}
