import type { Handle, Task } from '../../data/job/native';
import { native as client } from '../../memory/native';

/** native/binding/tables.cc numbers these three the same. */
export const enum Status {
  OutOfMemory = -1,
  No,
  Yes,
  Closed,
  /** The reply does not fit in the scratch buffer. */
  NeedsRoom,
  /** The table may not grow to `numbers[Slot.Needed]` bytes. */
  NeedsMemory,
}

/** When `tablePut` writes. `IfEqual` compares the stored value with the extra one. */
export const enum PutMode {
  Always,
  IfAbsent,
  IfEqual,
}

/** The places in the scratch `numbers`. The last four are where an iteration stands. */
export const enum Slot {
  ByteSize,
  Needed,
  Count,
  Shard,
  Sequence,
  Location,
  Stamp,
}

/** The size of a key or value that has no fixed one. */
export const VARIABLE = 2 ** 32 - 1;

/** A function that returns a value returns undefined if the system refuses memory. */
export const native = client as unknown as {
  /** Returns an id, which is used again after `releaseTable`. */
  createTable(keySize: number, valueSize: number, allowedBytes: number): number | undefined;
  /** Makes a group, and returns this thread's member id. */
  createSharedTable(
    keySize: number,
    valueSize: number,
    allowedBytes: number,
    recordId: number,
    details: string,
  ): number | undefined;
  /** As `createTable`, for the table of a group. */
  holdSharedTable(memberId: number): number | undefined;
  releaseTable(id: number): void;
  allowTable(id: number, allowedBytes: number): void;

  // These work on the scratch buffer, and leave a `Status`.
  readonly tableHas: () => void;
  /** Replies after the staged key and value. */
  readonly tableGet: () => void;
  /** Replies with the next key, and with its value unless the mode is 0. */
  readonly tableNext: () => void;
  // These also leave `Slot.ByteSize`.
  readonly tablePut: () => void;
  readonly tableDelete: () => void;
  readonly tableClear: () => void;
  readonly tableCount: () => void;
  /**
   * Finishes the saves in progress, or closes holes. Leaves in `Slot.Count` how many such calls, by
   * any thread, have gained room.
   */
  readonly tableMakeRoom: () => void;

  /** Takes a snapshot. Null if the table is closed. */
  createSaver(id: number, path: Buffer, signature: Buffer): Handle<'saver'> | null | undefined;
  runSaver(job: Handle<'job'>, saver: Handle<'saver'>): Task;
  closeSaver(saver: Handle<'saver'>): void;
  /** A rule is whether the size is fixed, the least size, and the codec's `fieldOffsets`. */
  createLoader(
    id: number,
    path: Buffer,
    signature: Buffer,
    keyRule: Uint32Array,
    valueRule: Uint32Array,
  ): Handle<'loader'> | undefined;
  /** It can be run again after it needed memory. */
  runLoader(job: Handle<'job'>, loader: Handle<'loader'>): Task;
  foundSignature(loader: Handle<'loader'>): string | undefined;
  closeLoader(loader: Handle<'loader'>): void;
};
