import { createRequire } from 'node:module';

/** @typedef {typeof import('nodejs-polars')} Polars */

/** npm installs its binary only under Node 22 or later. @returns {Polars | undefined} */
export function loadPolars() {
  try {
    return createRequire(import.meta.url)('nodejs-polars');
  } catch (error) {
    if (Reflect.get(Object(error), 'code') !== 'MODULE_NOT_FOUND') throw error;
    console.log(
      'skipped nodejs-polars: run `npm install --no-save` in bench/ under Node 22 or later to add it',
    );
    return undefined;
  }
}

/**
 * A frame with the columns `key` and `id`.
 * @param {Polars} polars
 * @param {import('offheap-arena').MemorySegment} pairs
 */
export function frameOf(polars, pairs) {
  const words = pairs.asTypedArray(BigUint64Array);
  const columns = ['key', 'id'].map((name, offset) => {
    const column = new BigUint64Array(words.length / 2);
    for (let at = 0; at < column.length; at++) column[at] = words[2 * at + offset];
    // Its types leave out the typed arrays of bigints that it takes.
    return polars.Series(name, /** @type {never} */ (column));
  });
  return polars.DataFrame(columns);
}

/**
 * Runs a query, and returns its number of rows and the low 32 bits of the sum of `term`.
 * @param {Polars} polars
 * @param {import('nodejs-polars').LazyDataFrame} query
 * @param {import('nodejs-polars').Expr} term
 */
export async function sumInPolars(polars, query, term) {
  const low = term
    .sum()
    .modulo(polars.lit(2 ** 32).cast(polars.UInt64))
    .cast(polars.Float64);
  const [count, sum] = (await query.select(polars.len(), low.alias('sum')).collect()).row(0);
  return { count: Number(count), sum: Number(sum) | 0 };
}
