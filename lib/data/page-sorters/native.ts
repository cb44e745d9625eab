import { addon } from '../../addon';
import type { Handle, Task } from '../job/native';

/** Both sort `count` slots in place. The slots fill the pages from the first, and span none. */
export const native = addon as {
  /** `key` is a descriptor whose records are the slots. */
  sortRecordSlots(job: Handle<'job'>, pages: Uint8Array[], count: number, key: Int32Array): Task;
  /** For the slots of `NormalizedKeySorter`. */
  sortPrefixSlots(
    job: Handle<'job'>,
    pages: Uint8Array[],
    count: number,
    prefixByteSize: number,
    hasRest: boolean,
  ): Task;
};
