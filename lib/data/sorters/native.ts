import { addon } from '../../addon';
import type { Handle, Job } from '../run/native';

/** Both sort `count` slots in place. The slots fill the pages from the first, and span none. */
export const native = addon as {
  /** `key` is a descriptor whose records are the slots. */
  sortRecordSlots(run: Handle<'run'>, pages: Uint8Array[], count: number, key: Int32Array): Job;
  /** For the slots of `NormalizedKeySorter`. */
  sortPrefixSlots(
    run: Handle<'run'>,
    pages: Uint8Array[],
    count: number,
    prefixByteSize: number,
    hasRest: boolean,
  ): Job;
};
