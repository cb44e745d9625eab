import {
  checkAlignment,
  checkInteger,
  checkOptions,
  checkSignal,
  checkString,
  invalidNumber,
} from '../checks';
import '../dispose';
import { codedError } from '../errors';
import { type MemoryBudget, openAccount } from '../memory/account';
import { CloseActions } from '../memory/lifetime/close-actions';
import { scopeIssuedBy } from '../memory/segment/releasable';
import { type MemorySegment, segmentInternals } from '../memory/segment/segment';
import { allocationSite } from '../tracking/records';
import type { WaitOptions } from '../wait-queue';
import { Budget, BudgetAccount, type MemoryHolder } from './budget';
import { OwnerAccount, type MemoryOwner, nameOf } from './owner-account';
import { type ResourceLease, type ResourceOptions, SharedResources } from './shared-resources';

export interface MemoryManagerOptions {
  /** The budget. */
  readonly byteSize: number;
  /** A power of two, at least 4 KiB. Default: 32 KiB. */
  readonly pageSize?: number;
  /** Names the manager in errors. */
  readonly name?: string;
}

/**
 * One budget of bytes, for the thread that made it. Pages, reservations, shared resources, arenas,
 * pools, sorts and joins all draw on it.
 *
 * Whatever takes memory throws `ERR_OFFHEAP_LIMIT`, naming the largest holders, `ERR_OFFHEAP_CLOSED`
 * or `ERR_OFFHEAP_INVALID_ARGUMENT`, and has then taken nothing.
 */
export class MemoryManager implements MemoryBudget {
  readonly #budget: Budget;
  readonly #pageSize: number;
  readonly #byOwner = new Map<MemoryOwner, OwnerAccount>();
  readonly #resources: SharedResources;
  readonly #closeListeners = new Set<() => void>();

  constructor(options: MemoryManagerOptions) {
    checkOptions(options, ['byteSize', 'pageSize', 'name']);
    const { byteSize, pageSize = 32 * 1024, name } = options;
    checkInteger('byteSize', byteSize);
    checkInteger('pageSize', pageSize, 4096);
    checkAlignment('pageSize', pageSize);
    if (name !== undefined) checkString('name', name);
    const label = name === undefined ? 'memory manager' : `memory manager "${name}"`;
    this.#budget = new Budget(label, byteSize);
    this.#pageSize = pageSize;
    this.#resources = new SharedResources(this.#budget);
  }

  get byteSize(): number {
    return this.#budget.byteSize;
  }

  get pageSize(): number {
    return this.#pageSize;
  }

  get availableBytes(): number {
    return this.#budget.availableBytes;
  }

  get isAlive(): boolean {
    return this.#budget.isOpen;
  }

  /** The whole bytes in `fraction`, above 0 and at most 1, of the budget. */
  bytesForFraction(fraction: number): number {
    if (typeof fraction === 'number' && fraction > 0 && fraction <= 1) {
      return Math.floor(this.byteSize * fraction);
    }
    throw invalidNumber('fraction', 'above 0 and at most 1', fraction);
  }

  /** The whole pages in `fraction` of the budget. */
  pagesForFraction(fraction: number): number {
    return Math.floor(this.bytesForFraction(fraction) / this.#pageSize);
  }

  /** `count` zeroed pages, or none. @throws `ERR_OFFHEAP_OUT_OF_MEMORY` too. */
  allocatePages(owner: MemoryOwner, count: number): MemorySegment[] {
    checkInteger('count', count);
    return this.#accountOf(owner, nameOf(owner)).allocatePages(count, this.#pageSize);
  }

  /** As `allocatePages`, but waits its turn for room. More than the budget is refused at once. */
  async allocatePagesAsync(
    owner: MemoryOwner,
    count: number,
    options: WaitOptions = {},
  ): Promise<MemorySegment[]> {
    checkInteger('count', count);
    return this.#whenRoom(owner, count * this.#pageSize, options, (account, site) =>
      account.allocatePages(count, this.#pageSize, site),
    );
  }

  /**
   * Kills one page or several, and takes each back once no pin holds it. Safe to repeat.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, having released none, if one is not from this manager.
   */
  release(pages: MemorySegment | Iterable<MemorySegment>): void {
    const isList = !segmentInternals.isSegment(pages) && Symbol.iterator in Object(pages);
    const scopes = Array.from(isList ? pages : [pages], (page) =>
      scopeIssuedBy(this.#budget, page, `a page of this ${this.#budget.label}`),
    );
    for (const scope of scopes) scope.close();
  }

  /** Releases all of the owner's pages, and its reservation. */
  releaseAll(owner: MemoryOwner): void {
    nameOf(owner);
    this.#byOwner.get(owner)?.releaseAll();
  }

  /** Sets bytes aside for memory that the owner gets elsewhere. It allocates nothing. */
  reserve(owner: MemoryOwner, byteSize: number): void {
    checkInteger('byteSize', byteSize);
    this.#accountOf(owner, nameOf(owner)).reserve(byteSize);
  }

  /** As `reserve`, but waits its turn for room. More than the budget is refused at once. */
  async reserveAsync(
    owner: MemoryOwner,
    byteSize: number,
    options: WaitOptions = {},
  ): Promise<void> {
    checkInteger('byteSize', byteSize);
    await this.#whenRoom(owner, byteSize, options, (account, site) => {
      account.reserve(byteSize, site);
      return true;
    });
  }

  /**
   * Gives back `byteSize` of the owner's reservation, by default all, and never more than it has.
   * @returns The bytes that came back.
   */
  unreserve(owner: MemoryOwner, byteSize?: number): number {
    nameOf(owner);
    if (byteSize !== undefined) checkInteger('byteSize', byteSize);
    return this.#byOwner.get(owner)?.unreserve(byteSize ?? Infinity) ?? 0;
  }

  /**
   * A hold on the one resource of this `type`. The first lease reserves its bytes and makes it; the
   * last release disposes of it. If either step throws, the bytes come back all the same.
   */
  leaseResource<T>(type: string, options: ResourceOptions<T>): ResourceLease<T> {
    return this.#resources.lease(type, options);
  }

  /** Who holds how much, largest first. */
  holders(): MemoryHolder[] {
    return this.#budget.holders();
  }

  /** @throws `ERR_OFFHEAP_LEAK`, naming the holders, unless everything has come back. */
  assertEmpty(): void {
    const budget = this.#budget;
    const resources = this.#resources.types().map((type) => `resource "${type}"`);
    const holders = budget.describeHolders() || resources.join(', ');
    if (holders === '') return;
    throw codedError(Error, 'ERR_OFFHEAP_LEAK', `The ${budget.label} is still held by ${holders}`);
  }

  /**
   * Rejects the waiters, stops sorts and joins, disposes of the resources, and releases all pages and
   * reservations. Arenas and pools keep what they have, and get no more. Safe to repeat.
   * @throws `ERR_OFFHEAP_CLOSE_ACTION`, after all has been done, if disposing of resources threw.
   */
  close(): void {
    if (!this.#budget.isOpen) return;
    this.#budget.close();
    const actions = new CloseActions(this.#budget.label);
    for (const action of [...this.#resources.endings(), ...this.#closeListeners]) {
      actions.add(action);
    }
    this.#closeListeners.clear();
    const error = actions.run();
    for (const account of this.#byOwner.values()) account.releaseAll();
    if (error) throw error;
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal Calls `listener` at close, unless the function that this returns is called first. */
  onClose(listener: () => void): () => void {
    this.#budget.check();
    this.#closeListeners.add(listener);
    return () => this.#closeListeners.delete(listener);
  }

  /** For this package only. */
  [openAccount](name: string): unknown {
    this.#budget.check();
    return new BudgetAccount(this.#budget, name);
  }

  #accountOf(owner: MemoryOwner, name: string): OwnerAccount {
    return this.#byOwner.get(owner) ?? new OwnerAccount(this.#byOwner, owner, this.#budget, name);
  }

  #whenRoom<T>(
    owner: MemoryOwner,
    byteSize: number,
    options: WaitOptions,
    take: (account: OwnerAccount, site: string | undefined) => T,
  ): Promise<T> {
    checkOptions(options, ['signal']);
    const { signal } = options;
    checkSignal(signal);
    const name = nameOf(owner);
    if (signal?.aborted) throw signal.reason;
    this.#accountOf(owner, name).hasRoomFor(byteSize);
    const site = allocationSite();
    const attempt = (): T | undefined => {
      const account = this.#accountOf(owner, name);
      return account.hasRoomFor(byteSize) ? take(account, site) : undefined;
    };
    return this.#budget.waiters.wait({ attempt }, signal);
  }
}
