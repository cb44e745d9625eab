import type { Key } from '../../schema/key';
import type { Job } from '../job/job';
import { granted, type Handle } from '../job/native';
import { native } from './native';
import type { SortedRecords, SpilledRun } from './sorted-records';

const sumOfBlocks = (runs: readonly SpilledRun[]): number =>
  runs.reduce((sum, spilled) => sum + spilled.blockByteSize, 0);

const largestBlock = (runs: readonly SpilledRun[]): number =>
  runs.reduce((most, spilled) => Math.max(most, spilled.blockByteSize), 0);

/** Merges `runs`, which are in input order, until the rest can be merged as they are read. */
export async function merge(
  job: Job<{ mergePasses: number }>,
  key: Key,
  runs: SpilledRun[],
): Promise<SortedRecords> {
  const { memory } = job;
  const largestByteSize = largestBlock(runs);
  const excessOf = (list: SpilledRun[]): number =>
    sumOfBlocks(list) + largestByteSize - memory.availableBytes;
  if (excessOf(runs) > 0 && memory.isBelowShare) await memory.claimShare();
  for (; excessOf(runs) > 0; job.counts.mergePasses++) {
    // Only neighbours are merged, which keeps the order stable, and no more of them than must be.
    for (let first = 0; first + 1 < runs.length && excessOf(runs) > 0; first++) {
      const group = groupAt(runs, first, memory.availableBytes, excessOf(runs));
      runs.splice(first, group.length, await mergeToFile(job, key, group));
      memory.hasShrunk();
    }
  }
  job.counts.mergePasses++;
  const records = openRuns(job, key, runs, blocksPerRun(job, key, runs));
  // Another user of the manager could otherwise take the room for the output first.
  memory.reserve(memory.usedBytes + largestByteSize);
  return records;
}

/** With two blocks of each run, all threads merge. That is worth up to half of the free memory. */
function blocksPerRun(job: Job, key: Key, runs: SpilledRun[]): number {
  const [fixedByteSize] = key.descriptor;
  const canShareWork = job.settings.threads > 1 && fixedByteSize > 0 && runs.length > 1;
  return canShareWork && 4 * sumOfBlocks(runs) <= job.memory.availableBytes ? 2 : 1;
}

/** Merges `runs` as they are read. It takes memory for `blockCount` blocks of each. */
export function openRuns(job: Job, key: Key, runs: SpilledRun[], blockCount = 1): SortedRecords {
  const input = job.memory.allocateHidden(blockCount * sumOfBlocks(runs));
  const numbers = runs.flatMap(({ begin, end, blockByteSize }) => [begin, end, blockByteSize]);
  const merger = granted(native.createMerger(key.descriptor, numbers, input.handle));
  return {
    largestByteSize: largestBlock(runs),
    read: (into) => job.task((handle) => native.readMerger(handle, merger, into)),
    spill: (buffer) => spillAll(job, merger, buffer),
    free: () => input.free(),
  };
}

/** Two runs or more: as many as fit in `room`, or as it takes to save `excess` bytes of blocks. */
function groupAt(runs: SpilledRun[], first: number, room: number, excess: number): SpilledRun[] {
  const group = runs.slice(first, first + 2);
  for (let next = first + 2; next < runs.length; next++) {
    if (sumOfBlocks(group) - largestBlock(group) >= excess) break;
    group.push(runs[next]);
    if (sumOfBlocks(group) + largestBlock(group) > room) return group.slice(0, -1);
  }
  return group;
}

async function mergeToFile(job: Job, key: Key, group: SpilledRun[]): Promise<SpilledRun> {
  const records = openRuns(job, key, group);
  const output = job.memory.allocate(records.largestByteSize);
  const merged = await records.spill(output.bytes, 0);
  records.free();
  output.free();
  return merged;
}

async function spillAll(
  job: Job,
  merger: Handle<'merger'>,
  buffer: Uint8Array,
): Promise<SpilledRun> {
  const begin = job.stats.spilledBytes;
  let from, end;
  do {
    [from, end] = await job.task((handle) => native.spillMerger(handle, merger, buffer));
    job.report('merging');
  } while (end > from);
  return { begin, end, blockByteSize: buffer.length };
}
