// The records of the sort's segment benchmarks: a u64 key and a u64 id.
import { lib, load } from '../harness.mjs';
import { threads } from './duckdb.mjs';

/** @type {typeof import('offheap-arena/data')} */
const { sort } = load('offheap-arena/data');

/** @typedef {Awaited<ReturnType<typeof import('./duckdb.mjs').openDuckDB>>} DuckDB */

const Pair = lib.struct({ key: lib.u64, id: lib.u64 });

/**
 * Makes the table `pairs`, and a segment with the same records.
 * @param {DuckDB} db
 * @param {import('offheap-arena').Arena} arena
 * @param {number} count
 * @param {string} key An expression of the record's position `i`.
 */
export async function createPairs(db, arena, count, key) {
  const rows = `SELECT (${key})::UBIGINT AS key, i::UBIGINT AS id FROM range(${count}) AS t(i)`;
  await db.run(`CREATE OR REPLACE TABLE pairs AS ${rows}; CHECKPOINT`);
  const segment = arena.allocate(count * Pair.byteSize);
  const words = segment.asTypedArray(BigUint64Array);
  let at = 0;
  await db.scan('FROM pairs', (columns, rowCount) => {
    for (let row = 0; row < rowCount; row++) {
      for (const column of columns) words[at++] = column.getBigUint64(8 * row, true);
    }
  });
  return segment;
}

/**
 * Sorts, and gives a digest that depends on every record's place.
 * @param {import('offheap-arena').MemorySegment} pairs
 * @param {number} [memory]
 */
export async function sortPairs(pairs, memory) {
  let digest = 0;
  for await (const part of sort(pairs, { schema: Pair, by: 'key', threads, memory }).segments()) {
    const pin = part.pin();
    digest = digestRows(digest, new Int32Array(pin.buffer.buffer));
    pin.release();
  }
  return digest;
}

/**
 * As `sortPairs`. The keys must be distinct, as DuckDB's order is not stable.
 * @param {DuckDB} db
 * @param {'stream' | 'run'} how
 */
export async function sortPairsInDuckDB(db, how) {
  let digest = 0;
  await db.scan(
    'FROM pairs ORDER BY key',
    ([keys, ids], count) => (digest = digestColumns(digest, keys, ids, count)),
    how,
  );
  return digest;
}

/** @type {(digest: number, words: Int32Array) => number} */
function digestRows(digest, words) {
  for (let at = 0; at < words.length; at += 4) {
    digest = (Math.imul(digest, 31) + (words[at] ^ words[at + 2])) | 0;
  }
  return digest;
}

/** @type {(digest: number, keys: DataView, ids: DataView, count: number) => number} */
function digestColumns(digest, keys, ids, count) {
  for (let at = 0; at < 8 * count; at += 8) {
    digest = (Math.imul(digest, 31) + (keys.getInt32(at, true) ^ ids.getInt32(at, true))) | 0;
  }
  return digest;
}
