import { addon } from '../../addon';
import type { Bytes, Handle, Task } from '../job/native';

type JobHandle = Handle<'job'>;
export type JoinHandle = Handle<'join'>;

/** What becomes of a left record. native/data/join/probe.h numbers these the same. */
export const enum OnMatch {
  Drop,
  EmitLeft,
  EmitPairs,
  EmitPairsAndMark,
}
export const enum OnMiss {
  Drop,
  Emit,
  Spill,
}

/** What a right record takes in memory beyond its own bytes: a header and two slots. */
export const ROW_OVERHEAD = 24;

/** Records for up to `laneCount` threads: in `bytes`, or on disk to be read into `bytes`. */
export interface Input {
  readonly bytes: Uint8Array;
  readonly laneCount: number;
  /** The position of the last block of each chain. */
  readonly chains?: readonly number[];
}

/** See native/data/join/pass.h. */
export interface PassPlan {
  readonly seed: number;
  readonly laneCount: number;
  readonly partitionCount: number;
  readonly keepsNulls: boolean;
  readonly isChunk: boolean;
}

/**
 * No call may be made while a task of the same join runs. A task with no `input` goes on with the
 * last. The join keeps the addresses of inputs and slabs.
 */
export const native = addon as {
  /** The keys are descriptors from `keyOf`. */
  createJoin(leftKey: Int32Array, rightKey: Int32Array, pageSize: number): JoinHandle | undefined;
  /** Forgets the last pass and its slabs. */
  beginPass(job: JobHandle, join: JoinHandle, slabs: Bytes[], plan: PassPlan): Task;
  addSlab(join: JoinHandle, slab: Bytes): null | undefined;
  /** Partitions right records. Returns 0, or the size of the slab that it needs to go on. */
  buildPass(job: JobHandle, join: JoinHandle, input: Input | undefined, maySpill: boolean): Task;
  /** Makes the table, answers as `buildPass` does, and adds how many partitions have spilled. */
  sealPass(job: JobHandle, join: JoinHandle, maySpill: boolean): Task;
  /**
   * `outputs` has a left and a right buffer for each lane. Returns 1 if the input is used up, else 0,
   * and then for each lane the number of rows and the size of their left records.
   */
  probePass(
    job: JobHandle,
    join: JoinHandle,
    input: Input | undefined,
    outputs: Uint8Array[],
    onMatch: OnMatch,
    onMiss: OnMiss,
  ): Task;
  /** Emits the right records that were never marked, and answers as `probePass` does. */
  scanPass(job: JobHandle, join: JoinHandle, isStart: boolean, outputs: Uint8Array[]): Task;
  /** Returns for each chain: partition, 0 for left or 1 for right, last block, count and size. */
  endPass(job: JobHandle, join: JoinHandle): Task;
  /**
   * Spills all that the pass has in memory and forgets its slabs. No input may be partly used. If
   * rows may have been marked, it returns for each partition that was in memory: its index, and the
   * last block, count and size of a copy of its unmarked rows.
   */
  evictPass(job: JobHandle, join: JoinHandle): Task;
  /** Writes one block to the spill file, and returns its position. */
  appendBlock(job: JobHandle, block: Uint8Array): Task;
  readBlock(job: JobHandle, position: number, into: Uint8Array): Task;
  /** Gives back the disk space between two positions. */
  discardSpilled(job: JobHandle, begin: number, end: number): Task;
};
