import { MAX_RECORD_BYTE_SIZE } from '../../schema/format';
import type { HiddenBuffer } from '../job/hidden-buffer';
import type { JobMemory } from '../job/job-memory';
import type { JobSettings } from '../job/options';
import type { LeasedBuffer } from '../leased-buffer';

const MIN_PAGE_SIZE = 2 ** 12;
const MAX_PAGE_SIZE = 2 ** 16;
/** So few are joined in less time than the system takes to clear large pages for them. */
const FEW_RECORDS = 2 ** 13;
/** As in native/join/table.h. */
const MAX_PARTITION_COUNT = 64;
/** A thread is not worth its buffers with less of the budget than this. */
const MIN_BYTES_PER_LANE = 2 ** 20;
/** Large enough to keep a core busy for far longer than it takes to start a task. */
const MAX_RAW_BUFFER_SIZE = 2 ** 22;
/** Decoding sets the pace, and V8 answers large buffers with a collection of the whole heap. */
const MAX_DECODED_BUFFER_SIZE = 2 ** 19;
/** It holds any record, and stays under the largest buffer of any runtime. */
const MAX_SLAB_SIZE = 3 * MAX_RECORD_BYTE_SIZE;
/** After a right record in an output comes the byte that says that it is there. */
const FLAG_ROOM = 8;

const floorToPowerOf2 = (value: number): number => 2 ** Math.floor(Math.log2(value));
const clamp = (value: number, min: number, max: number): number =>
  Math.max(min, Math.min(value, max));

interface Traits {
  /** Whether the result is read as segments. */
  readonly isRaw: boolean;
  readonly hasVariableSizes: boolean;
  /** Infinity if it is not known. */
  readonly rightCount: number;
  /** Whether a source could be a sort or join that needs some of the same budget. */
  readonly mayRunOthers: boolean;
}

/** The buffers that records pass through. Each holds any record that has been read so far. */
export interface Buffers {
  readonly byteSize: number;
  readonly laneCount: number;
  /** Each has `byteSize` for every lane, to read spilled blocks into. */
  readonly inputs: readonly LeasedBuffer[];
  /** One set, or two to use in turn. A set has a left and a right buffer for each lane. */
  readonly outputs: readonly (readonly LeasedBuffer[])[];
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
  buffers: Buffers = { byteSize: 0, laneCount: 0, inputs: [], outputs: [] };
  slabs: HiddenBuffer[] = [];
  readonly #memory: JobMemory;
  readonly #minByteSize: number;
  readonly #usualBufferSize: number;
  /** What the slabs leave free: for the buffers to grow into, and for whoever makes the input. */
  #bufferAllowance: number;
  #sourceAllowance: number;

  constructor(memory: JobMemory, { manager, threads, minByteSize }: JobSettings, traits: Traits) {
    const budget = memory.availableBytes;
    // These sizes are held even by a small join, and a manager has others to serve.
    const scale = manager ? Math.max(budget / 4, minByteSize) : budget;
    const lanes = clamp(Math.floor(scale / MIN_BYTES_PER_LANE), 1, threads);
    const laneShare = floorToPowerOf2(scale / lanes);
    this.laneCount = lanes;
    this.partitionCount = Math.min(laneShare / 4 / MIN_PAGE_SIZE, MAX_PARTITION_COUNT);
    const maxPageSize = traits.rightCount <= FEW_RECORDS ? MIN_PAGE_SIZE : MAX_PAGE_SIZE;
    this.pageSize = Math.min(laneShare / 4 / this.partitionCount, maxPageSize);
    this.maxRecordByteSize = Math.min(Math.floor(budget / 8), MAX_RECORD_BYTE_SIZE);
    const maxBufferSize = traits.isRaw ? MAX_RAW_BUFFER_SIZE : MAX_DECODED_BUFFER_SIZE;
    this.#usualBufferSize = Math.min(laneShare / 32, maxBufferSize);
    this.#bufferAllowance = traits.hasVariableSizes
      ? 3 * this.maxRecordByteSize + 2 * FLAG_ROOM * lanes
      : 0;
    this.#sourceAllowance = manager && traits.mayRunOthers ? Math.max(budget / 8, minByteSize) : 0;
    this.#memory = memory;
    this.#minByteSize = minByteSize;
  }

  /** Takes what the first pass needs to begin. `recordByteSize` is the largest known size. */
  open(recordByteSize: number): void {
    this.fitBuffers(Math.min(recordByteSize, this.maxRecordByteSize));
    this.#addSlab(this.#minSlabSize);
  }

  /** Replaces the buffers, which must be idle, with ones that hold a record of this size. */
  fitBuffers(recordByteSize: number): void {
    this.#replace(() => this.#allocateBuffers(recordByteSize, false));
    // Others on the same manager must not take what `reopen` will need for such records.
    const { byteSize, laneCount, inputs } = this.buffers;
    const buffers = this.#bufferBytes + (2 - inputs.length) * laneCount * byteSize;
    const needed = buffers + this.#slabSizeFor(byteSize);
    const memory = this.#memory;
    memory.reserve(Math.max(Math.min(needed, memory.usedBytes + this.#room), this.#minByteSize));
  }

  /**
   * Divides the budget anew once the sources have been read, for records of up to `recordByteSize`
   * and for a table of `tableByteSize` if it can. There are then always two inputs.
   */
  reopen(recordByteSize: number, tableByteSize: number): void {
    this.#bufferAllowance = this.#sourceAllowance = 0;
    this.#replace(() => {
      for (const slab of this.slabs.splice(0)) slab.free();
      this.#allocateBuffers(recordByteSize, true);
      const wanted = Math.min(this.#minSlabSize + tableByteSize, this.#room, MAX_SLAB_SIZE);
      this.#addSlab(Math.max(wanted, this.#slabSizeFor(recordByteSize)));
    });
  }

  /** A new slab, of `byteSize` or more if the budget allows. Undefined if it allows not a page. */
  grow(byteSize: number): HiddenBuffer | undefined {
    const held = this.slabs.reduce((sum, slab) => sum + slab.byteSize, 0);
    const wanted = Math.max(byteSize + this.pageSize - 1, held);
    const granted = Math.min(wanted, this.#room, MAX_SLAB_SIZE);
    return granted < this.pageSize ? undefined : this.#addSlab(granted);
  }

  /** A page for each lane of each partition, and one for the table. */
  get #minSlabSize(): number {
    return (this.laneCount * this.partitionCount + 1) * this.pageSize;
  }

  /** A chunk keeps half of its pages for its table, and must still hold any record. */
  #slabSizeFor(recordByteSize: number): number {
    return Math.max(2 * recordByteSize + (this.laneCount + 5) * this.pageSize, this.#minSlabSize);
  }

  get #bufferBytes(): number {
    return this.#allBuffers().reduce((sum, buffer) => sum + buffer.byteSize, 0);
  }

  get #room(): number {
    const kept = Math.max(this.#bufferAllowance - this.#bufferBytes, 0) + this.#sourceAllowance;
    return this.#memory.availableBytes - kept;
  }

  #allBuffers(): LeasedBuffer[] {
    return [...this.buffers.inputs, ...this.buffers.outputs.flat()];
  }

  #addSlab(byteSize: number): HiddenBuffer {
    const slab = this.#memory.allocateHidden(Math.floor(byteSize / this.pageSize) * this.pageSize);
    this.slabs.push(slab);
    return slab;
  }

  /** A manager would hand what `work` frees to its waiters before `work` could take it again. */
  #replace(work: () => void): void {
    this.#memory.reserve(Math.max(this.#memory.usedBytes, this.#minByteSize));
    work();
    this.#memory.reserve(this.#minByteSize);
  }

  #allocateBuffers(recordByteSize: number, isForSpilled: boolean): void {
    for (const buffer of this.#allBuffers()) buffer.free();
    // Doubling keeps a run of ever larger records from replacing the buffers each time.
    const doubled = Math.min(2 ** Math.ceil(Math.log2(recordByteSize)), this.maxRecordByteSize);
    const byteSize = Math.max(doubled, this.#usualBufferSize);
    const copies = Math.floor(this.maxRecordByteSize / byteSize);
    const sets = Math.min(copies, 2);
    const laneCount = Math.min(Math.floor(copies / sets), this.laneCount);
    const allocate = (count: number, sizeOf: (index: number) => number): LeasedBuffer[] =>
      Array.from({ length: count }, (_, index) => this.#memory.allocate(sizeOf(index)));
    const inputs = allocate(isForSpilled ? 2 : sets, () => laneCount * byteSize);
    const outputs = Array.from({ length: sets }, () =>
      allocate(2 * laneCount, (index) => byteSize + (index % 2) * FLAG_ROOM),
    );
    this.buffers = { byteSize, laneCount, inputs, outputs };
  }
}
