// The records of the segment benchmarks: a u64 key and a u64 id.
import { match } from 'node:assert';
import { closeSync, fsyncSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { lib, load } from '../harness.mjs';
import { threads } from './duckdb.mjs';
import { tempFolder } from './files.mjs';

/** @type {typeof import('offheap-arena/data')} */
const { sort } = load('offheap-arena/data');

/** @typedef {import('./duckdb.mjs').DuckDB} DuckDB */
/** @typedef {import('offheap-arena/data').RecordSource<never>} Source */
/**
 * `sum` is the low 32 bits of the sum of the ids, and `order` depends on every record's place.
 * @typedef {{ count: number, sum: number, order: number }} SortDigest
 */

const Pair = lib.struct({ key: lib.u64, id: lib.u64 });

/**
 * Makes a table, and passes its records to `take` some at a time.
 * @param {DuckDB} db
 * @param {string} table
 * @param {number} count
 * @param {string} key An expression of the record's position `i`.
 * @param {(records: Uint8Array) => void} take
 */
async function createTable(db, table, count, key, take) {
  const rows = `SELECT (${key})::UBIGINT AS key, i::UBIGINT AS id FROM range(${count}) AS t(i)`;
  await db.run(`CREATE TABLE ${table} AS ${rows}; CHECKPOINT`);
  await db.scan(`FROM ${table}`, ([keys, ids], rowCount) => {
    const words = new BigUint64Array(2 * rowCount);
    for (let row = 0; row < rowCount; row++) {
      words[2 * row] = keys.getBigUint64(8 * row, true);
      words[2 * row + 1] = ids.getBigUint64(8 * row, true);
    }
    take(new Uint8Array(words.buffer));
  });
}

/**
 * Makes a table, and a segment with the same records.
 * @param {DuckDB} db
 * @param {import('offheap-arena').Arena} arena
 * @param {string} table
 * @param {number} count
 * @param {string} key
 */
export async function createPairs(db, arena, table, count, key) {
  const segment = arena.allocate(count * Pair.byteSize);
  const bytes = segment.asBuffer();
  let at = 0;
  await createTable(db, table, count, key, (records) => {
    bytes.set(records, at);
    at += records.length;
  });
  return segment;
}

/**
 * Makes a table, and a file with the same records. Returns its path.
 * @param {DuckDB} db
 * @param {string} table
 * @param {number} count
 * @param {string} key
 */
export async function createPairsFile(db, table, count, key) {
  const path = join(tempFolder(), table);
  const fd = openSync(path, 'w');
  await createTable(db, table, count, key, (records) => writeFileSync(fd, records));
  // Otherwise the system would write it out in the middle of the race.
  fsyncSync(fd);
  closeSync(fd);
  return path;
}

/**
 * @param {Source} pairs
 * @param {number} [memory]
 */
export async function sortPairs(pairs, memory) {
  const digest = { count: 0, sum: 0, order: 0 };
  for await (const part of sort(pairs, { schema: Pair, by: 'key', threads, memory }).segments()) {
    const pin = part.pin();
    digestRows(digest, new Int32Array(pin.buffer.buffer));
    pin.release();
  }
  return digest;
}

/**
 * As `sortPairs`, for the table `pairs`. The keys must be distinct, as DuckDB's order is not stable.
 * @param {DuckDB} db
 */
export async function sortInClient(db) {
  const digest = { count: 0, sum: 0, order: 0 };
  await db.scan('FROM pairs ORDER BY key', ([keys, ids], count) =>
    digestColumns(digest, keys, ids, count),
  );
  return digest;
}

/** As `sortInClient`, but no row leaves DuckDB, so the order is not checked. @param {DuckDB} db */
export async function sortInEngine(db) {
  const sql = 'SELECT count(*), sum(id), bit_xor(key) FROM (FROM pairs ORDER BY key)';
  match(await db.explain(sql), /ORDER_BY/, 'DuckDB has planned the sort away');
  return db.countAndSum(sql);
}

// These start from `| 0`, or V8 converts each sum to a float and back for every record.

/** @type {(digest: SortDigest, words: Int32Array) => void} */
function digestRows(digest, words) {
  let sum = digest.sum | 0;
  let order = digest.order | 0;
  for (let at = 0; at < words.length; at += 4) {
    sum = (sum + words[at + 2]) | 0;
    order = (Math.imul(order, 31) + (words[at] ^ words[at + 2])) | 0;
  }
  Object.assign(digest, { count: digest.count + words.length / 4, sum, order });
}

/** @type {(digest: SortDigest, keys: DataView, ids: DataView, count: number) => void} */
function digestColumns(digest, keys, ids, count) {
  let sum = digest.sum | 0;
  let order = digest.order | 0;
  for (let at = 0; at < 8 * count; at += 8) {
    const id = ids.getInt32(at, true);
    sum = (sum + id) | 0;
    order = (Math.imul(order, 31) + (keys.getInt32(at, true) ^ id)) | 0;
  }
  Object.assign(digest, { count: digest.count + count, sum, order });
}
