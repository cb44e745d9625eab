import { invalidType } from '../errors';

/**
 * @internal What giving memory back costs a holder, cheapest first. `idle` and `evictable` memory
 * comes back at once, before any refusal. `spillable` memory comes back later, for those who wait.
 */
export type ReclaimKind = 'idle' | 'evictable' | 'spillable';

/**
 * @internal A holder that can give memory back when its manager asks. Neither method may throw or
 * run user code. They can be called during any call on any account of the manager, the holder's
 * own included, so a holder calls its account only while its state is consistent.
 */
export interface Reclaimer {
  readonly reclaimKind: ReclaimKind;
  /** Whether it would take more if it could, so that others should leave it a fair share. */
  readonly isGrowing?: boolean;
  /** How much `reclaim` could give back now. Nothing is reclaimed unless the total is enough. */
  reclaimableBytes(): number;
  /**
   * Refunds at least `byteSize` bytes, or all that it can. A `spillable` holder only starts to, is
   * asked repeatedly meanwhile, and calls `offer` if it turns out to have less than it reported.
   */
  reclaim(byteSize: number): void;
}

/** @internal How much a `spillable` holder may hold in all. */
export interface Share {
  /** What is due to it beside the other holders. */
  readonly fairBytes: number;
  /** The part of that which it can have without waiting. */
  readonly readyBytes: number;
}

/** @internal One holder's draw on a budget. lib/budget implements it. */
export interface Account {
  readonly heldBytes: number;
  /** The whole budget, or that of a parent if it is smaller. */
  readonly limitBytes: number;
  /** Whether anybody is waiting for memory that this account could refund. */
  readonly isWanted: boolean;
  /**
   * Whether `byteSize` can be charged now. It reclaims idle and evictable memory to make it so.
   * @throws `ERR_OFFHEAP_CLOSED`, or `ERR_OFFHEAP_LIMIT` if waiting would not help.
   */
  hasRoomFor(byteSize: number): boolean;
  /**
   * Charges `byteSize`, reclaiming idle and evictable memory if it must.
   * @throws `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_CLOSED`, having taken nothing.
   */
  charge(byteSize: number): void;
  /**
   * Charges `byteSize` if it is free, or can be reclaimed from kinds up to `upTo`; by default from
   * none. It returns false otherwise, also on a closed budget, and that is not counted as a refusal.
   */
  tryCharge(byteSize: number, upTo?: 'idle' | 'evictable'): boolean;
  /** Charges for what `make` returns, unless it throws. */
  payFor<T>(byteSize: number, make: () => T): T;
  /** Gives bytes back. Waiters are served before this returns. */
  refund(byteSize: number): void;
  /**
   * Counts and publishes a refusal of `byteSize`, and returns its `ERR_OFFHEAP_LIMIT` to be thrown.
   * `mostBytes` is what the holder could have if it were alone.
   */
  refusal(byteSize: number, mostBytes?: number): Error;

  /**
   * Waits in line until `byteSize` can be charged, asking others to spill, and then calls `take`,
   * which does the charging. If there is room and no line, `take` is called before this returns.
   * Pass a function if the size can change meanwhile. It rejects with the signal's reason, with what
   * `take` throws, with `ERR_OFFHEAP_CLOSED`, or with `ERR_OFFHEAP_LIMIT` if it can never fit.
   */
  whenRoom<T>(byteSize: number | (() => number), take: () => T, signal?: AbortSignal): Promise<T>;
  /** Rejects this account's calls of `whenRoom` that are still waiting. */
  rejectWaiters(makeError: () => Error): void;
  /**
   * For a holder with a line of its own. Calls `watcher`, which must not throw, once: when bytes
   * come back or the budget closes. Until then, others are asked to spill to make `byteSize` free.
   */
  watch(watcher: () => void, byteSize?: number): void;
  /** Undoes `watch`, if the watcher has not been called yet. */
  unwatch(watcher: () => void): void;

  /**
   * Lets the manager ask `reclaimer` for this account's bytes. The reference is weak, so the holder
   * must keep the reclaimer alive, and can itself be collected. `undefined` ends the arrangement.
   */
  setReclaimer(reclaimer: Reclaimer | undefined): void;
  /** Reports that `reclaimableBytes` has changed without a refund. It is cheap if nobody waits. */
  offer(): void;
  /** What could be charged now; with `spillable`, once the other holders had spilled too. */
  obtainableBytes(upTo: ReclaimKind): number;
  /** What it would hold if the `evictable` holders shared equally what they have and what is free. */
  evictableShareBytes(): number;
  /** This account's share. It leaves headroom for requests that cannot wait, and room for waiters. */
  share(): Share;
  /** Asks the largest holder with more than its fair share to spill. False if there is none. */
  claimShare(): boolean;
}

/** The key of the method that makes an object a `MemoryBudget`. It is not exported to users. */
export const openAccount = Symbol('openAccount');

/**
 * What arenas, pools, sorts, joins and collections can be charged to. Only a `MemoryManager` is one: an
 * object of your own with the same properties is refused.
 */
export interface MemoryBudget {
  /** The whole budget, in bytes. */
  readonly byteSize: number;
  /** The bytes that nobody holds now. */
  readonly availableBytes: number;
  /** For this package only. */
  readonly [openAccount]: unknown;
}

/** @internal What the rest of the package may do with a `MemoryManager`. */
export interface BudgetInternals extends MemoryBudget {
  readonly [openAccount]: (holder: string) => Account;
  /** Calls `listener` at close, unless the function that this returns is called first. */
  onClose(listener: () => void): () => void;
}

/** @internal Accepts `undefined` or a `MemoryManager` as the `memory` option. */
export function checkBudget(
  memory: unknown,
  expected = 'a MemoryManager',
): asserts memory is BudgetInternals | undefined {
  const open = (memory as Partial<MemoryBudget> | null | undefined)?.[openAccount];
  if (memory !== undefined && typeof open !== 'function')
    throw invalidType('memory', expected, memory);
}
