/** @internal One owner's draw on a budget. */
export interface Account {
  /** @throws `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_CLOSED`, having taken nothing. */
  charge(byteSize: number): void;
  refund(byteSize: number): void;
}

/** @internal */
export const openAccount = Symbol('openAccount');

/** What an arena can draw on: a `MemoryManager`. */
export interface MemoryBudget {
  readonly byteSize: number;
  readonly availableBytes: number;
  /** @internal */
  [openAccount](owner: string): Account;
  /** @internal Calls `listener` at close, unless the function that this returns is called first. */
  onClose(listener: () => void): () => void;
}
