import { addon } from '../../addon';
import type { Bytes, Handle, Task } from '../job/native';

type JobHandle = Handle<'job'>;
export type IndexHandle = Handle<'index'>;
type MergerHandle = Handle<'merger'>;

/** A `key` is a descriptor from `keyOf`. Handles keep the addresses of the bytes they are given. */
export const native = addon as {
  /** `counts` has the number of records in each block. Each takes 8 bytes of `entries`. */
  createIndex(
    key: Int32Array,
    blocks: Bytes[],
    counts: number[],
    entries: Bytes,
  ): IndexHandle | undefined;
  /** `scratch` is as large as the entries. */
  sortIndex(job: JobHandle, index: IndexHandle, key: Int32Array, scratch: Bytes): Task;
  /** Copies the records from position `first` on that fit. Returns their count and their size. */
  readIndex(job: JobHandle, index: IndexHandle, first: number, into: Uint8Array): Task;
  /** Writes the records from position `first` on. Returns where they begin and end in the file. */
  spillIndex(
    job: JobHandle,
    index: IndexHandle,
    buffer: Bytes,
    blockByteSize: number,
    first: number,
  ): Task;

  /**
   * `runs` has the begin, end and largest block size of each. `buffer` holds one block of each. If it
   * holds two or more of each, records of a fixed size are merged on all threads.
   */
  createMerger(key: Int32Array, runs: number[], buffer: Bytes): MergerHandle | undefined;
  /** As `readIndex`, for the next records. */
  readMerger(job: JobHandle, merger: MergerHandle, into: Uint8Array): Task;
  /** As `spillIndex`, for some of the next records, in blocks the size of `buffer`. */
  spillMerger(job: JobHandle, merger: MergerHandle, buffer: Uint8Array): Task;
};
