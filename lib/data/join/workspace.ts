import { MAX_RECORD_BYTE_SIZE } from '../../schema/format';
import type { HiddenBuffer } from '../job/hidden-buffer';
import type { JobMemory } from '../job/job-memory';
import type { JobSettings } from '../job/options';
import type { LaneOutput } from './batches';
import {
  allocateBuffers,
  allocatePairs,
  type BufferPlan,
  type Buffers,
  buffersIn,
  FLAG_ROOM,
  NO_BUFFERS,
  planBuffers,
} from './buffers';

const MIN_PAGE_SIZE = 2 ** 12;
const MAX_PAGE_SIZE = 2 ** 16;
/** So few are joined in less time than the system takes to clear large pages for them. */
const FEW_RECORDS = 2 ** 13;
/** As in native/data/join/table.h. */
const MAX_PARTITION_COUNT = 64;
/** A thread is not worth its buffers with less of the budget than this. */
const MIN_BYTES_PER_LANE = 2 ** 20;
/** Large enough to keep a core busy for far longer than it takes to start a task. */
const MAX_RAW_BUFFER_SIZE = 2 ** 22;
/** Decoding sets the pace, and V8 answers large buffers with a collection of the whole heap. */
const MAX_DECODED_BUFFER_SIZE = 2 ** 19;
/** It holds any record, and stays under the largest buffer of any runtime. */
const MAX_SLAB_SIZE = 3 * MAX_RECORD_BYTE_SIZE;

const floorToPowerOf2 = (value: number): number => 2 ** Math.floor(Math.log2(value));
const clamp = (value: number, min: number, max: number): number =>
  Math.max(min, Math.min(value, max));

interface Traits {
  /** Whether the result is read as segments. */
  readonly isRaw: boolean;
  readonly hasVariableSizes: boolean;
  /** Infinity if it is not known. */
  readonly rightCount: number;
}

/** The budget that sets the sizes which a join holds from its start to its end. */
function plannedBudget(memory: JobMemory, minByteSize: number): number {
  // A fair share leaves out the manager's headroom. The sizes come to an eighth of the budget, and
  // may take half of what is free: a small join then makes nobody spill.
  const share = Math.min((memory.fairBytes * 8) / 7, 4 * memory.mostBytes('now'));
  return Math.max(Math.min(share, memory.mostBytes('later')), minByteSize);
}

/**
 * Divides a join's budget. The input, the left output and the right output may each grow to an
 * eighth, which is therefore the largest record. The rest is for slabs of pages, taken as needed.
 */
export class Workspace {
  readonly laneCount: number;
  readonly partitionCount: number;
  readonly pageSize: number;
  readonly maxRecordByteSize: number;
  buffers: Buffers = NO_BUFFERS;
  slabs: HiddenBuffer[] = [];
  readonly #memory: JobMemory;
  readonly #minByteSize: number;
  readonly #isShared: boolean;
  readonly #usualBufferSize: number;
  /** What the input, or one side's output, may take in all. A single record may take more. */
  readonly #bufferShare: number;
  /** What the slabs leave free, for the buffers to grow into. */
  #bufferAllowance: number;
  /** The least slab that a pass can work in, and, once partitions are restored, the best. */
  #leastSlabSize: number;
  #bestSlabSize = 0;

  constructor(memory: JobMemory, { manager, threads, minByteSize }: JobSettings, traits: Traits) {
    const budget = manager ? plannedBudget(memory, minByteSize) : memory.shareBytes;
    // These sizes are held even by a small join, and a manager has others to serve.
    const scale = manager ? Math.max(budget / 4, minByteSize) : budget;
    const lanes = clamp(Math.floor(scale / MIN_BYTES_PER_LANE), 1, threads);
    const laneShare = floorToPowerOf2(scale / lanes);
    this.laneCount = lanes;
    this.partitionCount = Math.min(laneShare / 4 / MIN_PAGE_SIZE, MAX_PARTITION_COUNT);
    const maxPageSize = traits.rightCount <= FEW_RECORDS ? MIN_PAGE_SIZE : MAX_PAGE_SIZE;
    this.pageSize = Math.min(laneShare / 4 / this.partitionCount, maxPageSize);
    const eighthOf = (bytes: number): number =>
      Math.min(Math.floor(bytes / 8), MAX_RECORD_BYTE_SIZE);
    this.maxRecordByteSize = eighthOf(memory.mostBytes('later'));
    this.#bufferShare = eighthOf(budget);
    const maxBufferSize = traits.isRaw ? MAX_RAW_BUFFER_SIZE : MAX_DECODED_BUFFER_SIZE;
    this.#usualBufferSize = Math.min(laneShare / 32, maxBufferSize);
    // A manager's headroom stands in for one of the three.
    const allowance = (manager ? 2 : 3) * this.#bufferShare + 2 * FLAG_ROOM * lanes;
    this.#bufferAllowance = traits.hasVariableSizes ? allowance : 0;
    this.#leastSlabSize = this.#minSlabSize;
    this.#memory = memory;
    this.#minByteSize = minByteSize;
    this.#isShared = manager !== undefined;
  }

  /** Takes what the first pass needs to begin. `recordByteSize` is the largest known size. */
  async open(recordByteSize: number): Promise<void> {
    const plan = this.#plan(Math.min(recordByteSize, this.maxRecordByteSize), false);
    await this.#startWith(plan);
  }

  /**
   * Replaces the buffers, which must be idle, with ones that hold a record of this size. It does
   * nothing if the job must shrink first.
   */
  async fitBuffers(recordByteSize: number): Promise<void> {
    const memory = this.#memory;
    const plan = this.#plan(recordByteSize, false);
    const total = Math.max(this.#slabBytes + plan.totalBytes, memory.chargedBytes);
    if (!memory.tryReserve(total)) {
      const isTableInTheWay = this.#isShared && this.#slabBytes > this.#leastSlabSize;
      if (isTableInTheWay && total > memory.mostBytes('later')) return memory.reclaim();
      if (!(await memory.require(total))) return;
    }
    this.#replaceBuffers(plan);
  }

  /**
   * Divides the budget anew once the sources have been read, for records of up to `recordByteSize`
   * and for a table of `tableByteSize` if it can. There are then always two inputs.
   */
  async reopen(recordByteSize: number, tableByteSize: number): Promise<void> {
    this.#bufferAllowance = 0;
    this.#leastSlabSize = this.#slabSizeFor(recordByteSize);
    this.#bestSlabSize = Math.min(this.#minSlabSize + tableByteSize, MAX_SLAB_SIZE);
    this.#memory.isGrowing = true;
    await this.#startWith(this.#plan(recordByteSize, true));
  }

  /** Before a pass over spilled records: has the slabs follow a share that has changed much. */
  async refit(): Promise<void> {
    const memory = this.#memory;
    const held = this.#slabBytes;
    if (held < this.#bestSlabSize && memory.isBelowShare) await memory.claimShare();
    const room = this.#room;
    const target = Math.max(Math.min(this.#bestSlabSize, held + room), this.#leastSlabSize);
    const isAboveShare = room < -held / 8 && target < held;
    const isLeast = held <= this.#leastSlabSize && target >= held + this.pageSize;
    if (isAboveShare || isLeast || target > 2 * held) this.#replaceSlabs(target);
  }

  /** Gives back all but the least slab. The slabs must hold nothing. */
  shrink(): void {
    this.#replaceSlabs(this.#leastSlabSize);
    this.#memory.hasShrunk();
  }

  /** A new slab, of `byteSize` or more if the budget allows. Undefined if it allows not a page. */
  grow(byteSize: number): HiddenBuffer | undefined {
    if (this.#memory.mustShrink) return undefined;
    this.ensureSpare();
    const wanted = Math.max(byteSize + this.pageSize - 1, this.#slabBytes);
    const granted = Math.min(wanted, this.#room, MAX_SLAB_SIZE);
    return granted < this.pageSize ? undefined : this.#addSlab(granted);
  }

  /**
   * Whether there are spare buffers. Those for large records are not planned ahead, but are added
   * here once they cost less than shrinking would give back.
   */
  ensureSpare(): boolean {
    const memory = this.#memory;
    const { spare, byteSize } = this.buffers;
    if (spare !== undefined) return true;
    const cost = 2 * byteSize + FLAG_ROOM;
    const isWorthIt = this.#isShared && memory.reclaimableBytes() > cost;
    if (!isWorthIt || !memory.tryReserve(memory.usedBytes + cost)) return false;
    this.buffers = { ...this.buffers, spare: allocatePairs(memory, byteSize, 1) };
    memory.reserve((memory.floorBytes += cost));
    return true;
  }

  /** Swaps two buffers that the consumer has for the spare ones, so that no pass writes to them. */
  makeSpare({ left, right }: LaneOutput): void {
    const { outputs, spare } = this.buffers;
    const set = outputs.find((it) => it.includes(left))!;
    set.splice(set.indexOf(left), 2, ...spare!.splice(0, 2, left, right));
  }

  /** A page for each lane of each partition, and one for the table. */
  get #minSlabSize(): number {
    return (this.laneCount * this.partitionCount + 1) * this.pageSize;
  }

  /** A chunk keeps half of its pages for its table, and must still hold any record. */
  #slabSizeFor(recordByteSize: number): number {
    return Math.max(2 * recordByteSize + (this.laneCount + 5) * this.pageSize, this.#minSlabSize);
  }

  get #slabBytes(): number {
    return this.slabs.reduce((sum, slab) => sum + slab.byteSize, 0);
  }

  get #bufferBytes(): number {
    return buffersIn(this.buffers).reduce((sum, buffer) => sum + buffer.byteSize, 0);
  }

  /** What the slabs may grow by. It is negative if they are above the job's share. */
  get #room(): number {
    const kept = Math.max(this.#bufferAllowance - this.#bufferBytes, 0);
    return this.#memory.shareBytes - this.#memory.usedBytes - kept;
  }

  #plan(recordByteSize: number, isForSpilled: boolean): BufferPlan {
    // Doubling keeps a run of ever larger records from replacing the buffers each time.
    const doubled = Math.min(2 ** Math.ceil(Math.log2(recordByteSize)), this.maxRecordByteSize);
    const byteSize = Math.max(doubled, this.#usualBufferSize);
    const left = this.#memory.mostBytes('later') - this.#leastSlabSize;
    const share = this.#isShared ? Math.min(this.#bufferShare, left / 4) : this.#bufferShare;
    const copies = Math.max(Math.floor(share / byteSize), 1);
    return planBuffers(byteSize, copies, this.laneCount, isForSpilled, this.#isShared);
  }

  /** Replaces everything with these buffers and the least slab. */
  async #startWith(plan: BufferPlan): Promise<void> {
    const memory = this.#memory;
    const needed = plan.totalBytes + this.#leastSlabSize;
    memory.reserve(memory.chargedBytes);
    for (const slab of this.slabs.splice(0)) slab.free();
    if (needed > memory.chargedBytes && !memory.tryReserve(needed)) {
      memory.floorBytes = needed;
      memory.hasShrunk();
      await memory.require(needed);
    }
    this.#replaceBuffers(plan, this.#leastSlabSize);
  }

  /** The memory must be reserved: a manager would hand what is freed to its waiters. */
  #replaceBuffers(plan: BufferPlan, slabSize?: number): void {
    const memory = this.#memory;
    for (const buffer of buffersIn(this.buffers)) buffer.free();
    this.buffers = allocateBuffers(memory, plan);
    if (slabSize !== undefined) this.#addSlab(slabSize);
    // Others on the same manager must not take what `reopen` will need for such records.
    const secondInput = (2 - plan.inputCount) * plan.laneCount * plan.byteSize;
    const slab = Math.max(this.#slabSizeFor(plan.byteSize), this.#leastSlabSize);
    const needed = Math.min(plan.totalBytes + secondInput + slab, memory.mostBytes('now'));
    memory.floorBytes = Math.max(needed, this.#minByteSize);
    memory.reserve(memory.floorBytes);
  }

  #replaceSlabs(byteSize: number): void {
    const memory = this.#memory;
    memory.reserve(Math.max(memory.chargedBytes, this.#bufferBytes + byteSize));
    for (const slab of this.slabs.splice(0)) slab.free();
    this.#addSlab(byteSize);
    memory.reserve(memory.floorBytes);
  }

  #addSlab(byteSize: number): HiddenBuffer {
    const slab = this.#memory.allocateHidden(Math.floor(byteSize / this.pageSize) * this.pageSize);
    this.slabs.push(slab);
    return slab;
  }
}
