import type { MemorySegment } from '../../memory/segment/segment';
import type { RecordFormat } from '../../schema/format';
import type { Job } from '../job/job';
import { recordBatch } from '../job/record-batch';
import type { Batch } from '../job/result-stream';

/** Every record of a sort, ready to be copied out in order. */
export interface SortedRecords {
  /** No record is larger. */
  readonly largestByteSize: number;
  /** Copies the records from position `first` on that fit, and gives their count and size. */
  read(into: Uint8Array, first: number): Promise<number[]>;
}

/** Large enough to keep every core busy for longer than it takes to start a task. */
const MAX_BUFFER_BYTE_SIZE = 2 ** 22;

/** The result in batches. If there is room, the next is made while the consumer has the last. */
export async function* batchesOf<Row>(
  job: Job,
  format: RecordFormat<Row>,
  records: SortedRecords,
  totalByteSize: number,
): AsyncGenerator<Batch<Row, MemorySegment>, void> {
  const { memory } = job;
  const share = Math.floor(memory.availableBytes / 2);
  const usual = Math.min(share, totalByteSize, MAX_BUFFER_BYTE_SIZE);
  const byteSize = Math.max(usual, records.largestByteSize);
  let current = memory.allocate(byteSize);
  let spare = byteSize <= share && byteSize < totalByteSize ? memory.allocate(byteSize) : undefined;
  memory.reserve(0);

  let ahead: Promise<number[]> | undefined;
  for (let position = 0; position < job.inputRecords;) {
    const [count, filledBytes] = await (ahead ?? records.read(current.bytes, position));
    position += count;
    ahead = spare && position < job.inputRecords ? records.read(spare.bytes, position) : undefined;
    yield recordBatch(format, current, count, filledBytes);
    job.report('emitting');
    if (spare) [current, spare] = [spare, current];
  }
}
