import { closed, limit, showBytes } from '../errors';
import type { Account } from '../memory/account';
import { WaitQueue } from '../wait-queue';

/** How much of a budget is held under one name. */
export interface MemoryHolder {
  readonly name: string;
  readonly byteSize: number;
}

/** How many holders a refusal names. */
const MAX_NAMED = 3;

/** @internal Who holds how much of one budget, and who waits for it. */
export class Budget {
  availableBytes: number;
  isOpen = true;
  readonly waiters = new WaitQueue();
  /** Those that hold anything. */
  readonly accounts = new Set<BudgetAccount>();
  private watchers = new Set<() => void>();

  constructor(
    readonly label: string,
    readonly byteSize: number,
  ) {
    this.availableBytes = byteSize;
  }

  closedError(): Error {
    return closed(`The ${this.label} is closed; make a new one`);
  }

  check(): void {
    if (!this.isOpen) throw this.closedError();
  }

  /** Largest first. */
  holders(): MemoryHolder[] {
    const sizes = new Map<string, number>();
    for (const { name, heldBytes } of this.accounts) {
      sizes.set(name, (sizes.get(name) ?? 0) + heldBytes);
    }
    return [...sizes]
      .map(([name, byteSize]) => ({ name, byteSize }))
      .sort((a, b) => b.byteSize - a.byteSize);
  }

  describeHolders(): string {
    const holders = this.holders();
    const named = holders.slice(0, MAX_NAMED).map((it) => `${it.name} (${showBytes(it.byteSize)})`);
    const more = holders.length > MAX_NAMED ? ` and ${holders.length - MAX_NAMED} more` : '';
    return named.join(', ') + more;
  }

  /** `mostBytes` is what the holder could have if all others gave theirs back. */
  refusal(name: string, byteSize: number, mostBytes = this.byteSize): Error {
    const held = this.accounts.size > 0 ? `; the largest holders: ${this.describeHolders()}` : '';
    const cure =
      byteSize > mostBytes
        ? 'It can never fit: ask for less, or raise the budget'
        : 'Release some, wait for it, or raise the budget';
    return limit(
      `The ${this.label} refused ${showBytes(byteSize)} to ${name}, with ` +
        `${showBytes(this.availableBytes)} left of ${showBytes(this.byteSize)}${held}. ${cure}`,
    );
  }

  /** Calls `watcher`, which must not throw, once: when bytes come back or the budget closes. */
  watch(watcher: () => void): void {
    this.watchers.add(watcher);
  }

  announce(): void {
    if (this.waiters.size > 0) this.waiters.serve();
    if (this.watchers.size === 0) return;
    const { watchers } = this;
    this.watchers = new Set();
    for (const watcher of watchers) watcher();
  }

  /** Refuses every later charge. Refunds go on. */
  close(): void {
    this.isOpen = false;
    this.waiters.rejectAll(() => this.closedError());
    this.announce();
  }
}

/** @internal One holder's line in a budget. */
export class BudgetAccount implements Account {
  heldBytes = 0;

  constructor(
    readonly budget: Budget,
    readonly name: string,
  ) {}

  get limitBytes(): number {
    return this.budget.byteSize;
  }

  refusal(byteSize: number, mostBytes?: number): Error {
    return this.budget.refusal(this.name, byteSize, mostBytes);
  }

  watch(watcher: () => void): void {
    this.budget.watch(watcher);
  }

  hasRoomFor(byteSize: number): boolean {
    const { budget } = this;
    budget.check();
    if (byteSize > budget.byteSize) throw budget.refusal(this.name, byteSize);
    return byteSize <= budget.availableBytes;
  }

  charge(byteSize: number): void {
    const { budget } = this;
    if (!this.hasRoomFor(byteSize)) throw budget.refusal(this.name, byteSize);
    budget.availableBytes -= byteSize;
    this.heldBytes += byteSize;
    if (byteSize > 0) budget.accounts.add(this);
  }

  payFor<T>(byteSize: number, make: () => T): T {
    this.charge(byteSize);
    try {
      return make();
    } catch (error) {
      this.refund(byteSize);
      throw error;
    }
  }

  refund(byteSize: number): void {
    const { budget } = this;
    budget.availableBytes += byteSize;
    this.heldBytes -= byteSize;
    if (this.heldBytes === 0) budget.accounts.delete(this);
    budget.announce();
  }
}
