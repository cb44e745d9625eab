import type { MemorySegment } from '../../memory/segment/segment';
import { Cursor } from '../../schema/cursor';
import type { RecordFormat } from '../../schema/format';
import type { LeasedBuffer } from '../leased-buffer';
import type { Batch } from './result-stream';

/** The `count` records of one format that take the first `byteSize` bytes of `buffer`. */
export function recordBatch<Row>(
  format: RecordFormat<Row>,
  buffer: LeasedBuffer,
  count: number,
  byteSize: number,
): Batch<Row, MemorySegment> {
  const cursor = new Cursor(buffer.bytes);
  return {
    count,
    decode: (rowCount) => format.decode(cursor, rowCount),
    lend: (lend) => lend(buffer, 0, byteSize),
  };
}
