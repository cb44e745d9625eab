import { addon } from '../../addon';
import type { Bytes, Handle, Job } from '../run/native';

type RunHandle = Handle<'run'>;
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
  sortIndex(run: RunHandle, index: IndexHandle, key: Int32Array, scratch: Bytes): Job;
  /** Copies the records from position `first` on that fit. Gives their count and their size. */
  readIndex(run: RunHandle, index: IndexHandle, first: number, into: Uint8Array): Job;
  /** Gives where the records begin and end in the spill file. */
  spillIndex(run: RunHandle, index: IndexHandle, buffer: Bytes, blockByteSize: number): Job;

  /** `runs` has the begin, end and largest block size of each. `buffer` holds one block of each. */
  createMerger(key: Int32Array, runs: number[], buffer: Bytes): MergerHandle | undefined;
  /** As `readIndex`, for the next records. */
  readMerger(run: RunHandle, merger: MergerHandle, into: Uint8Array): Job;
  /** As `spillIndex`, for some of the next records, in blocks the size of `buffer`. */
  spillMerger(run: RunHandle, merger: MergerHandle, buffer: Uint8Array): Job;
};
