import type { WaitOptions } from '../wait-queue';

/** The options of `new MemoryManager()`. */
export interface MemoryManagerOptions {
  /** The budget, in bytes. */
  readonly byteSize: number;
  /** The size of a page in bytes: a power of two, at least 4 KiB. Default: 32 KiB. */
  readonly pageSize?: number;
  /** Names the manager in errors, in `holders()` of its parent and in `console.log`. */
  readonly name?: string;
}

/** The options of `memory.child()`. */
export interface ChildOptions {
  /** The most that the child may hold, in bytes. */
  readonly byteSize: number;
  /** The size of a page in bytes: a power of two, at least 4 KiB. Default: the parent's. */
  readonly pageSize?: number;
  /** Names the child in errors, in `holders()` of its parent and in `console.log`. */
  readonly name?: string;
}

/** The options of `memory.reserveChild()`. */
export interface ReserveChildOptions extends ChildOptions, WaitOptions {}

/** A snapshot of a `MemoryManager`. */
export interface MemoryManagerStats {
  /** The budget, in bytes. */
  readonly byteSize: number;
  /** The bytes held now, including what its children hold or have reserved. */
  readonly usedBytes: number;
  /** The bytes that nobody holds now. For a child, no more than its parent has left. */
  readonly availableBytes: number;
  /** The highest `usedBytes` so far. */
  readonly peakBytes: number;
  /**
   * How many requests are waiting for its memory now, including those made through `child()`.
   * The waiters of one pool count as one.
   */
  readonly waiting: number;
  /** How many requests have failed with `ERR_OFFHEAP_LIMIT`, except at the limit of a child. */
  readonly refusals: number;
  /** The bytes that it has taken back from idle pools and from caches to serve other requests. */
  readonly reclaimedBytes: number;
}
