import { createRequire } from 'node:module';
import { Arena } from 'offheap-arena';
import { expect, test } from 'vitest';
import { tool } from '../package/support.mjs';

const arrow = createRequire(import.meta.url)(tool('apache-arrow'));

test('a vector reads and writes the segment itself', () => {
  const arena = Arena.ofConfined();
  const segment = arena.allocate(8 * 1000);
  const vector = arrow.makeVector(segment.asTypedArray(Float64Array));
  segment.setFloat64(8 * 7, 1.5);
  vector.set(999, 2.5);
  expect([vector.length, vector.get(7), segment.getFloat64(8 * 999)]).toEqual([1000, 1.5, 2.5]);
  arena.close();
  expect(vector.get(7)).toBeUndefined();
});

test('a table read from a segment has its columns in the segment', () => {
  const ipc = arrow.tableToIPC(arrow.tableFromArrays({ id: BigInt64Array.of(1n, 2n, 3n) }));
  const arena = Arena.ofConfined();
  const segment = arena.allocate(ipc.length);
  segment.copyFrom(ipc);
  const column = arrow.tableFromIPC(segment.asTypedArray(Uint8Array)).getChild('id');
  segment.setBigInt64(column.data[0].values.byteOffset + 8, 20n);
  expect([...column]).toEqual([1n, 20n, 3n]);
  arena.close();
});
