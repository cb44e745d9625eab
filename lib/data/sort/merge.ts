import type { Key } from '../../schema/key';
import type { HiddenBuffer } from '../job/hidden-buffer';
import type { Job } from '../job/job';
import { granted, type Handle, type Task } from '../job/native';
import { native } from './native';
import type { SortedRecords } from './output';

/** Sorted records in the spill file. */
export interface SpilledRun {
  readonly begin: number;
  readonly end: number;
  /** No block of it is larger, and so no record. */
  readonly blockByteSize: number;
}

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
  for (; excessOf(runs) > 0; job.counts.mergePasses++) {
    // Only neighbours are merged, which keeps the order stable, and no more of them than must be.
    for (let first = 0; first + 1 < runs.length && excessOf(runs) > 0; first++) {
      const group = groupAt(runs, first, memory.availableBytes, excessOf(runs));
      runs.splice(first, group.length, await mergeToFile(job, key, group));
    }
  }
  job.counts.mergePasses++;
  const { merger } = openMerger(job, key, runs);
  // Another user of the manager could otherwise take the room for the output first.
  memory.reserve(memory.usedBytes + largestByteSize);
  return {
    largestByteSize,
    read: (into) => job.task((handle) => native.readMerger(handle, merger, into)),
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
  const { merger, input } = openMerger(job, key, group);
  const output = job.memory.allocate(largestBlock(group));
  const spill = (handle: Handle<'job'>): Task => native.spillMerger(handle, merger, output.bytes);
  const begin = job.stats.spilledBytes;
  let from, end;
  do {
    [from, end] = await job.task(spill);
    job.report('merging');
  } while (end > from);
  input.free();
  output.free();
  return { begin, end, blockByteSize: output.byteSize };
}

function openMerger(
  job: Job,
  key: Key,
  group: SpilledRun[],
): { merger: Handle<'merger'>; input: HiddenBuffer } {
  const input = job.memory.allocateHidden(sumOfBlocks(group));
  const runs = group.flatMap(({ begin, end, blockByteSize }) => [begin, end, blockByteSize]);
  return { merger: granted(native.createMerger(key.descriptor, runs, input.handle)), input };
}
