import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';

/** Both we and DuckDB get this many threads. */
export const threads = availableParallelism();

/**
 * A DuckDB that spills where we do. With `onDisk` its tables are in a file, so that they need not
 * fit in its memory limit.
 * @param {{ onDisk?: boolean }} [options]
 */
export async function openDuckDB({ onDisk = false } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'offheap-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  const instance = await DuckDBInstance.create(onDisk ? join(folder, 'data.db') : ':memory:', {
    threads: String(threads),
    temp_directory: join(folder, 'spill'),
  });
  const connection = await instance.connect();
  return {
    /** @param {string} sql */
    run: (sql) => connection.run(sql),

    /**
     * Hands each chunk of a result to `visit` as raw columns, with no value made for JavaScript.
     * @param {string} sql Its columns must be numbers.
     * @param {(columns: DataView[], count: number) => void} visit
     * @param {'stream' | 'run'} [how] `run` makes the whole result first, on all threads.
     */
    async scan(sql, visit, how = 'stream') {
      const result = await connection[how](sql);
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
