import { invalidType } from '../errors';

/** @internal One holder's draw on a budget. lib/budget implements it. */
export interface Account {
  readonly heldBytes: number;
  /** The whole budget. */
  readonly limitBytes: number;
  /**
   * Whether `byteSize` could be charged now.
   * @throws `ERR_OFFHEAP_CLOSED`, or `ERR_OFFHEAP_LIMIT` if waiting would not help.
   */
  hasRoomFor(byteSize: number): boolean;
  /** @throws `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_CLOSED`, having taken nothing. */
  charge(byteSize: number): void;
  /** Charges for what `make` returns, unless it throws. */
  payFor<T>(byteSize: number, make: () => T): T;
  refund(byteSize: number): void;
  /** The `ERR_OFFHEAP_LIMIT` for `byteSize`. `mostBytes` is what it could have if it were alone. */
  refusal(byteSize: number, mostBytes?: number): Error;
  /** Calls `watcher`, which must not throw, once: when bytes come back or the budget closes. */
  watch(watcher: () => void): void;
}

/** The key of the method that makes an object a `MemoryBudget`. It is not exported to users. */
export const openAccount = Symbol('openAccount');

/**
 * What arenas, pools, sorts, joins and collections can draw on. Only a `MemoryManager` is one: an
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
