import { Cursor } from '../../schema/cursor';
import type { Key } from '../../schema/key';
import type { HiddenBuffer } from '../job/hidden-buffer';
import type { Job } from '../job/job';
import { type Bytes, granted } from '../job/native';
import type { Source } from '../job/source';
import type { SpilledRun } from './merge';
import { type IndexHandle, native } from './native';

/** Each record has an entry in the index, and one in the scratch that sorts it. */
const ENTRY_BYTE_SIZE = 8;
const OVERHEAD = 2 * ENTRY_BYTE_SIZE;

const MIN_BLOCK_BYTE_SIZE = 2 ** 12;
const FIRST_BLOCK_BYTE_SIZE = 2 ** 14;
const MAX_BLOCK_BYTE_SIZE = 2 ** 24;
const MAX_SPILL_BLOCK_BYTE_SIZE = 2 ** 18;

/** A merge holds a block of each of two runs, and one for its result. */
const BLOCKS_IN_MERGE = 3;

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
  #reservedBytes: number;

  constructor(
    private readonly job: Job,
    private readonly source: Source,
    private readonly key: Key,
  ) {
    this.#reservedBytes = job.settings.minByteSize;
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

  /** Takes the next records: at least one, unless the source has no more. */
  async fill(): Promise<void> {
    const { source } = this;
    const usedBytes = (this.#blocks.length > 0 ? this.byteSize : 0) + OVERHEAD * this.count;
    const fits = this.#blocks.length === 0 || source.nextByteSize <= this.#blocks[0].byteSize;
    if (!fits || usedBytes + this.#headroom < 0.75 * this.#budget) this.free();
    this.count = this.byteSize = source.largestByteSize = 0;
    this.#filled = [];
    if (source.takeInPlace(0) === undefined) await this.#fillBlocks();
    else if (!source.isDone) this.#fillInPlace();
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

  async spill(index: IndexHandle): Promise<SpilledRun> {
    const { job } = this;
    // Small enough that some hundreds of runs merge in one pass.
    const share = Math.max(Math.floor(this.#reservedBytes / 256), MIN_BLOCK_BYTE_SIZE);
    const usual = Math.min(share, MAX_SPILL_BLOCK_BYTE_SIZE, this.#headroom);
    const blockByteSize = Math.max(usual, this.source.largestByteSize);
    const { handle: bytes } = (this.#spillBuffer ??= job.memory.allocateHidden(this.#headroom));
    const [begin, end] = await job.task((handle) =>
      native.spillIndex(handle, index, bytes, blockByteSize, 0),
    );
    return { begin, end, blockByteSize };
  }

  free(): void {
    const { entries, scratch } = this.#index ?? {};
    for (const buffer of [...this.#blocks, entries, scratch, this.#spillBuffer]) buffer?.free();
    this.#blocks = [];
    this.#index = this.#spillBuffer = undefined;
    this.#blockBytes = this.#headroom = 0;
  }

  #fillInPlace(): void {
    const { source } = this;
    const recordByteSize = this.#checkedNextByteSize();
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
    while (!source.isDone) {
      const block = this.#blocks[this.#filled.length] ?? this.#addBlock();
      if (block === undefined) return;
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

  #add(bytes: Bytes, count: number, byteSize: number): void {
    this.#filled.push({ bytes, count });
    this.count += count;
    this.byteSize += byteSize;
  }

  /** A block that the next record fits in, if the budget has room for one. */
  #addBlock(): HiddenBuffer | undefined {
    if (this.#index !== undefined) return undefined;
    const { source, count } = this;
    const needed = Math.max(this.#checkedNextByteSize(), MIN_BLOCK_BYTE_SIZE);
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

  #checkedNextByteSize(): number {
    const maxByteSize = Math.floor(this.#budget / BLOCKS_IN_MERGE);
    if (this.source.nextByteSize > maxByteSize) throw this.source.tooLarge(maxByteSize);
    return this.source.nextByteSize;
  }

  /** Makes sure that nobody else takes what it needs to sort, write out and merge the records. */
  #reserveFor(count: number): void {
    this.#reservedBytes = Math.max(
      this.#reservedBytes,
      this.#blockBytes + OVERHEAD * count + this.#headroom,
      BLOCKS_IN_MERGE * this.#headroom,
    );
    this.job.memory.reserve(this.#reservedBytes);
  }
}
