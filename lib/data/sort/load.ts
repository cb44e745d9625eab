import { Cursor } from '../../schema/cursor';
import type { Key } from '../../schema/key';
import type { HiddenBuffer } from '../job/hidden-buffer';
import type { Job } from '../job/job';
import { type Bytes, granted } from '../job/native';
import type { Source } from '../source/source';
import { type IndexHandle, native } from './native';
import type { SortedRecords, SpilledRun } from './sorted-records';

/** Each record has an entry in the index, and one in the scratch that sorts it. */
const ENTRY_BYTE_SIZE = 8;
const OVERHEAD = 2 * ENTRY_BYTE_SIZE;

const MIN_BLOCK_BYTE_SIZE = 2 ** 12;
const FIRST_BLOCK_BYTE_SIZE = 2 ** 14;
const MAX_BLOCK_BYTE_SIZE = 2 ** 24;
const MAX_SPILL_BLOCK_BYTE_SIZE = 2 ** 18;

/** A merge holds a block of each of two runs, and one for its result. */
const BLOCKS_IN_MERGE = 3;

/** The usual size of a spilled block: small enough that some hundreds of runs merge in one pass. */
export function spillBlockSizeFor(budget: number): number {
  const share = Math.max(Math.floor(budget / 256), MIN_BLOCK_BYTE_SIZE);
  return Math.min(share, MAX_SPILL_BLOCK_BYTE_SIZE);
}

/**
 * As many records as the budget holds at once, to be sorted together. The first load takes memory
 * block by block; later ones use the same buffers, for as long as the records suit them.
 */
export class Load {
  count = 0;
  byteSize = 0;
  #blocks: HiddenBuffer[] = [];
  #blockBytes = 0;
  #filled: { bytes: Bytes; count: number }[] = [];
  #index: { entries: HiddenBuffer; scratch: HiddenBuffer } | undefined;
  /** Kept free for writing the records out. No record is larger. */
  #headroom = 0;
  #spillBuffer: HiddenBuffer | undefined;
  /** What it takes to merge the runs that have been spilled. It is never given back. */
  #mergeBytes: number;

  constructor(
    private readonly job: Job,
    private readonly source: Source,
    private readonly key: Key,
  ) {
    this.#mergeBytes = job.settings.minByteSize;
  }

  /** With a manager it depends on what the others hold. */
  get #budget(): number {
    return this.job.memory.usedBytes + this.job.memory.availableBytes;
  }

  /** How many records the index has room for. */
  get #capacity(): number {
    if (this.#index) return this.#index.entries.byteSize / ENTRY_BYTE_SIZE;
    const room = this.#budget - this.#blockBytes - this.#headroom;
    return Math.floor(room / OVERHEAD);
  }

  /** Takes the next records: at least one, unless the source has no more or the job must shrink. */
  async fill(): Promise<void> {
    const { source } = this;
    const { memory } = this.job;
    if (this.count > 0 && memory.isBelowShare) await memory.claimShare();
    const usedBytes = (this.#blocks.length > 0 ? this.byteSize : 0) + OVERHEAD * this.count;
    const fits = this.#blocks.length === 0 || source.nextByteSize <= this.#blocks[0].byteSize;
    const isTooSmall = usedBytes + this.#headroom < 0.75 * this.#budget;
    const isTooLarge = memory.mustShrink || memory.chargedBytes > 1.0625 * memory.shareBytes;
    if (!fits || isTooSmall || isTooLarge) this.free();
    this.count = this.byteSize = source.largestByteSize = 0;
    this.#filled = [];
    if (source.takeInPlace(0) === undefined) await this.#fillBlocks();
    else if (!source.isDone) await this.#fillInPlace();
  }

  async sort(): Promise<IndexHandle> {
    const { job, key } = this;
    const byteSize = ENTRY_BYTE_SIZE * this.count;
    const { entries, scratch } = (this.#index ??= {
      entries: job.memory.allocateHidden(byteSize),
      scratch: job.memory.allocateHidden(byteSize),
    });
    const blocks = this.#filled.map((block) => block.bytes);
    const counts = this.#filled.map((block) => block.count);
    const index = granted(native.createIndex(key.descriptor, blocks, counts, entries.handle));
    await job.task((handle) => native.sortIndex(handle, index, key.descriptor, scratch.handle));
    if (this.source.isDone) scratch.free();
    return index;
  }

  /** The records of the last load, if it is the only one. */
  sortedRecords(index: IndexHandle): SortedRecords {
    return {
      largestByteSize: this.source.largestByteSize,
      read: (into, first) => this.job.task((job) => native.readIndex(job, index, first, into)),
      spill: (buffer, first) => this.#write(index, buffer, buffer.length, first),
      free: () => this.#freeBuffers(),
    };
  }

  async spill(index: IndexHandle): Promise<SpilledRun> {
    const { memory } = this.job;
    const usual = Math.min(spillBlockSizeFor(memory.chargedBytes), this.#headroom);
    const blockByteSize = Math.max(usual, this.source.largestByteSize);
    this.#mergeBytes = Math.max(this.#mergeBytes, BLOCKS_IN_MERGE * blockByteSize);
    memory.floorBytes = this.#mergeBytes;
    this.#spillBuffer ??= memory.allocateHidden(this.#headroom);
    return this.#write(index, this.#spillBuffer.handle, blockByteSize, 0);
  }

  /** Gives back all but what a merge needs. */
  free(): void {
    const { memory } = this.job;
    this.#freeBuffers();
    memory.reserve(this.#mergeBytes);
    memory.hasShrunk();
  }

  #freeBuffers(): void {
    const { entries, scratch } = this.#index ?? {};
    for (const buffer of [...this.#blocks, entries, scratch, this.#spillBuffer]) buffer?.free();
    this.#blocks = [];
    this.#index = this.#spillBuffer = undefined;
    this.#blockBytes = this.#headroom = 0;
  }

  async #write(
    index: IndexHandle,
    buffer: Bytes,
    blockByteSize: number,
    first: number,
  ): Promise<SpilledRun> {
    const [begin, end] = await this.job.task((job) =>
      native.spillIndex(job, index, buffer, blockByteSize, first),
    );
    return { begin, end, blockByteSize };
  }

  async #fillInPlace(): Promise<void> {
    const { source } = this;
    const { memory } = this.job;
    const count = source.expectedCount! - source.count;
    if (count > this.#capacity && memory.isBelowShare) await memory.claimShare();
    if (!this.#admitsNext() && !(await this.#waitForNext())) return;
    const recordByteSize = source.nextByteSize;
    if (this.#index === undefined) {
      const most = Math.min(source.expectedCount! * recordByteSize, this.#maxBlockByteSize());
      this.#headroom = Math.max(most, recordByteSize);
    }
    const bytes = source.takeInPlace(this.#capacity)!;
    this.#add(bytes, bytes.length / recordByteSize, bytes.length);
    this.#reserveFor(this.count);
  }

  async #fillBlocks(): Promise<void> {
    const { job, source } = this;
    const { memory } = job;
    while (!source.isDone && !memory.mustShrink) {
      const block = this.#blocks[this.#filled.length] ?? this.#addBlock();
      if (block === undefined) {
        if (await this.#waitForRoom()) continue;
        return;
      }
      const most = Math.floor(block.byteSize / source.format.minByteSize);
      const maxCount = Math.min(most, this.#capacity - this.count);
      this.#reserveFor(this.count + maxCount);
      const { count, byteSize } = await block.reveal(async (bytes) => {
        const cursor = new Cursor(bytes);
        return { count: await source.fill(cursor, maxCount), byteSize: cursor.offset };
      });
      if (count > 0) {
        this.#add(block.handle, count, byteSize);
        if (!source.isDone) job.report('reading');
      } else if (this.count === 0) {
        this.free();
      } else if (this.#index === undefined && maxCount > 0) {
        this.#blockBytes -= block.byteSize;
        this.#blocks.pop()!.free();
      } else {
        return;
      }
    }
  }

  /** After there was no room for another block: whether others have given enough to try again. */
  async #waitForRoom(): Promise<boolean> {
    const { memory } = this.job;
    if (this.count === 0) return this.#waitForNext();
    return this.#index === undefined && memory.isBelowShare && memory.claimShare();
  }

  #add(bytes: Bytes, count: number, byteSize: number): void {
    this.#filled.push({ bytes, count });
    this.count += count;
    this.byteSize += byteSize;
  }

  /** A block that the next record fits in, if the budget has room for one. */
  #addBlock(): HiddenBuffer | undefined {
    if (this.#index !== undefined || !this.#admitsNext()) return undefined;
    const { source, count } = this;
    const needed = Math.max(source.nextByteSize, MIN_BLOCK_BYTE_SIZE);
    const average = count > 0 ? this.byteSize / count : source.format.minByteSize;
    const expected = ((source.expectedCount ?? 0) - source.count) * average;
    const grown = Math.max(3 * this.#blockBytes, FIRST_BLOCK_BYTE_SIZE, 1.125 * expected);
    const wanted = Math.max(Math.ceil(Math.min(grown, this.#maxBlockByteSize())), needed);
    const headroom = Math.max(this.#headroom, wanted);
    const room = this.#budget - this.#blockBytes - headroom - OVERHEAD * (count + 1);
    if (room < needed) return undefined;
    const affordable = Math.floor((room * average) / (average + OVERHEAD));
    const block = this.job.memory.allocateHidden(Math.max(Math.min(wanted, affordable), needed));
    this.#blocks.push(block);
    this.#blockBytes += block.byteSize;
    this.#headroom = Math.max(this.#headroom, block.byteSize);
    return block;
  }

  #maxBlockByteSize(): number {
    return Math.min(Math.floor(this.#budget / 16), MAX_BLOCK_BYTE_SIZE);
  }

  /** Whether the budget allows the next record now. It throws if no wait would change that. */
  #admitsNext(): boolean {
    const needed = BLOCKS_IN_MERGE * this.source.nextByteSize;
    if (needed <= this.#budget) return true;
    const most = this.job.memory.mostBytes('later');
    if (needed > most) throw this.source.tooLarge(Math.floor(most / BLOCKS_IN_MERGE));
    return false;
  }

  /** A record that is too large for the job's share may take from the headroom and from others. */
  #waitForNext(): Promise<boolean> {
    return this.job.memory.require(BLOCKS_IN_MERGE * this.source.nextByteSize);
  }

  /** Makes sure that nobody else takes what it needs to sort, write out and merge the records. */
  #reserveFor(count: number): void {
    const { memory } = this.job;
    const needed = this.#blockBytes + OVERHEAD * count + this.#headroom;
    memory.reserve(Math.max(memory.chargedBytes, needed, BLOCKS_IN_MERGE * this.#headroom));
  }
}
