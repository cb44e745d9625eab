import type { MemorySegment } from '../../memory/segment/segment';
import type { RecordFormat } from '../../schema/format';
import type { Key } from '../../schema/key';
import type { Job } from '../job/job';
import { recordBatch } from '../job/record-batch';
import type { Batch } from '../job/result-stream';
import { spillBlockSizeFor } from './load';
import { openRuns } from './merge';
import type { SortedRecords } from './sorted-records';

export type SortJob = Job<{ spilledRuns: number; mergePasses: number }>;

/** Large enough to keep every core busy for longer than it takes to start a task. */
const MAX_BUFFER_BYTE_SIZE = 2 ** 22;
/** The consumer may hold a buffer for ever, so on a manager each is a small part of the share. */
const BUFFERS_IN_SHARE = 24;
const MIN_SHARED_BUFFER_BYTE_SIZE = 2 ** 15;

/**
 * The result in batches. If there is room, the next is made while the consumer has the last. If
 * the job must shrink meanwhile, the rest goes to disk as one run, and is read from there.
 */
export async function* batchesOf<Row>(
  job: SortJob,
  format: RecordFormat<Row>,
  key: Key,
  records: SortedRecords,
  totalByteSize: number,
): AsyncGenerator<Batch<Row, MemorySegment>, void> {
  const { memory } = job;
  const { largestByteSize } = records;
  const { shareBytes } = memory;
  const isShared = job.settings.manager !== undefined;
  memory.isGrowing = false;
  const blockByteSize = isShared ? Math.max(spillBlockSizeFor(shareBytes), largestByteSize) : 0;
  const half = Math.floor((memory.availableBytes - blockByteSize) / 2);
  const part = Math.max(Math.floor(shareBytes / BUFFERS_IN_SHARE), MIN_SHARED_BUFFER_BYTE_SIZE);
  const usual = Math.min(half, totalByteSize, MAX_BUFFER_BYTE_SIZE, isShared ? part : Infinity);
  const least = Math.max(usual, largestByteSize);
  // One buffer for the whole result takes less than two and a block to spill from.
  const isWhole = isShared && totalByteSize <= Math.min(2 * least, memory.availableBytes);
  const byteSize = isWhole ? totalByteSize : least;
  let current = memory.allocate(byteSize);
  let spare = byteSize <= half && byteSize < totalByteSize ? memory.allocate(byteSize) : undefined;
  memory.floorBytes = byteSize * (spare ? 2 : 1) + blockByteSize;
  let canShrink = isShared && memory.tryReserve(memory.usedBytes + blockByteSize);
  if (!canShrink) memory.reserve(0);

  let position = 0;
  let ahead: Promise<number[]> | undefined;

  function replaceRecords(open?: () => SortedRecords): void {
    memory.reserve(open ? memory.floorBytes : 0);
    records.free();
    records = open?.() ?? records;
    canShrink = false;
    memory.floorBytes = memory.chargedBytes;
    memory.hasShrunk();
  }

  async function shrink(): Promise<void> {
    const first = position + (ahead ? (await ahead)[0] : 0);
    if (first === job.inputRecords) return replaceRecords();
    const buffer = memory.allocate(blockByteSize);
    const rest = await records.spill(buffer.bytes, first);
    buffer.free();
    job.counts.spilledRuns++;
    job.counts.mergePasses++;
    replaceRecords(() => openRuns(job, key, [rest]));
  }

  while (position < job.inputRecords) {
    const [count, filledBytes] = await (ahead ?? records.read(current.bytes, position));
    position += count;
    ahead = spare && position < job.inputRecords ? records.read(spare.bytes, position) : undefined;
    if (isShared && position === job.inputRecords) replaceRecords();
    job.park(canShrink ? shrink : undefined);
    yield recordBatch(format, current, count, filledBytes);
    await job.unpark();
    job.report('emitting');
    if (spare) [current, spare] = [spare, current];
  }
}
