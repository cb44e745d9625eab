import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { tempFolder } from './files.mjs';

/** @typedef {Awaited<ReturnType<typeof openDuckDB>>} DuckDB */

/** No row leaves DuckDB, while all of ours reach JavaScript. This is the harder race. */
export const ENGINE = 'DuckDB summing in its engine';
/** Its rows reach JavaScript too, as raw columns that its Node client fetches chunk by chunk. */
export const CLIENT = 'DuckDB through its client';

/** Both we and DuckDB get this many threads. */
export const threads = availableParallelism();

/**
 * A DuckDB that spills where we do. With `onDisk` its tables are in a file, so that they need not
 * fit in its memory limit.
 * @param {{ onDisk?: boolean }} [options]
 */
export async function openDuckDB({ onDisk = false } = {}) {
  const folder = tempFolder();
  const instance = await DuckDBInstance.create(onDisk ? join(folder, 'data.db') : ':memory:', {
    threads: String(threads),
    temp_directory: join(folder, 'spill'),
  });
  const connection = await instance.connect();
  return {
    /** @param {string} sql */
    run: (sql) => connection.run(sql),

    /** @param {string} sql */
    explain: async (sql) => String((await connection.runAndReadAll(`EXPLAIN ${sql}`)).getRows()),

    /** Runs a query for a count and a sum, and keeps the low 32 bits of the sum. @param {string} sql */
    async countAndSum(sql) {
      const [[count, sum]] = (await connection.runAndReadAll(sql)).getRows();
      return { count: Number(count), sum: Number(BigInt.asIntN(32, BigInt(String(sum)))) };
    },

    /**
     * Hands each chunk of a result to `visit` as raw columns, with no value made for JavaScript.
     * @param {string} sql Its columns must be numbers.
     * @param {(columns: DataView[], count: number) => void} visit
     */
    async scan(sql, visit) {
      const result = await connection.stream(sql);
      for (let chunk; (chunk = await result.fetchChunk()) && chunk.rowCount > 0;) {
        const columns = [];
        for (let index = 0; index < chunk.columnCount; index++) {
          const { buffer, byteOffset } = Reflect.get(chunk.getColumnVector(index), 'items');
          columns.push(new DataView(buffer, byteOffset));
        }
        visit(columns, chunk.rowCount);
      }
    },

    close() {
      connection.closeSync();
      instance.closeSync();
    },
  };
}
