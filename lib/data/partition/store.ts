import { LeasedBuffer } from '../leased-buffer';
import type { PartitionSettings } from './options';
import type { PartitionPage } from './types';

/** @internal How a `DataBuffer` keeps its bytes. It is given only checked arguments. */
export interface Store {
  /** Stores all `byteSize` bytes, or none and returns false. */
  append(partition: number, bytes: Uint8Array, byteSize: number, isEvent: boolean): boolean;
  /** Called once between the last `append` and the first `read`. */
  finish(): void;
  /** The partition's next page, or undefined once all of it has been read. */
  read(partition: number): PartitionPage | undefined;
  reset(): void;
  free(): void;
}

/** @internal Adjoining pages, charged to the manager if there is one. */
export function allocatePages(
  { pageSize, memory }: PartitionSettings,
  count: number,
): LeasedBuffer {
  return new LeasedBuffer(count * pageSize, { name: 'partition buffer', memory });
}

/** @internal Looking `set` up on each call would take a tenth of the time of a short copy. */
// eslint-disable-next-line @typescript-eslint/unbound-method
export const setBytes = Uint8Array.prototype.set;
