import { AsyncResource } from 'node:async_hooks';
import { inspect, type InspectOptions } from 'node:util';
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
import { Budget, type MemoryHolder } from './budget';
import { BudgetAccount } from './budget-account';
import { type ChildLink, Children } from './children';
import { OwnerAccount, type MemoryOwner, nameOf } from './owner-account';
import { type ResourceLease, type ResourceOptions, SharedResources } from './shared-resources';
import type {
  ChildOptions,
  MemoryManagerOptions,
  MemoryManagerStats,
  ReserveChildOptions,
} from './types';
import { type Asker, rejectWaiters } from './waiting';

/**
 * One budget of bytes, for the thread that made it. Pages, reservations, shared resources, arenas,
 * pools, collections, sorts and joins are all charged to it.
 *
 * Before it refuses a request with `ERR_OFFHEAP_LIMIT`, it takes back what pools and caches can
 * spare. For a request that waits, sorts and joins also spill. A refused request takes nothing.
 */
export class MemoryManager implements MemoryBudget {
  readonly #budget: Budget;
  readonly #pageSize: number;
  readonly #byOwner = new Map<MemoryOwner, OwnerAccount>();
  readonly #resources: SharedResources;
  readonly #closeListeners = new Set<() => void>();
  readonly #children: Children;
  readonly #name: string | undefined;
  #link: ChildLink | undefined;

  /** Makes a budget. It allocates nothing. @throws `ERR_OFFHEAP_INVALID_ARGUMENT` */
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
    this.#children = new Children(this.#budget);
    this.#name = name;
    this.#budget.closeManager = () => this.#close();
  }

  /** The `name` option, if one was given. */
  get name(): string | undefined {
    return this.#name;
  }

  /** The whole budget, in bytes. */
  get byteSize(): number {
    return this.#budget.byteSize;
  }

  /** The size of each page from `allocatePages`, in bytes. */
  get pageSize(): number {
    return this.#pageSize;
  }

  /** The bytes that nobody holds now. For a child, no more than its parent has left. */
  get availableBytes(): number {
    return this.#budget.availableBytes;
  }

  /** False once this manager, or a parent of it, has been closed. */
  get isAlive(): boolean {
    return this.#budget.isOpen;
  }

  /** Returns a snapshot of the bytes in use, the peak, the waiting requests and the refusals. */
  stats(): MemoryManagerStats {
    const budget = this.#budget;
    const { byteSize, availableBytes, peakBytes, refusals, reclaimedBytes } = budget;
    const usedBytes = byteSize - budget.freeBytes;
    const waiting = budget.waiting + budget.watchersHere().length;
    return { byteSize, usedBytes, availableBytes, peakBytes, waiting, refusals, reclaimedBytes };
  }

  /**
   * Returns a manager that may hold up to `byteSize` bytes, and draws them from this one as they are
   * used. The limits of all children may add up to more than the parent has. Children can nest.
   * @throws `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_INVALID_ARGUMENT`
   */
  child(options: ChildOptions): MemoryManager {
    checkOptions(options, ['byteSize', 'pageSize', 'name']);
    const child = this.#makeChild(options);
    this.#budget.check();
    child.#link = this.#children.addDrawing(child.#budget);
    return child;
  }

  /**
   * Waits until `byteSize` bytes are free, takes them all, and returns a manager of them. Work that
   * stays within that child never waits for anybody else. Close the child to release the bytes.
   * @throws The signal's reason, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_INVALID_ARGUMENT`, or at once
   * `ERR_OFFHEAP_LIMIT` for more than the whole budget. It has then taken nothing.
   */
  async reserveChild(options: ReserveChildOptions): Promise<MemoryManager> {
    checkOptions(options, ['byteSize', 'pageSize', 'name', 'signal']);
    const { signal } = options;
    checkSignal(signal);
    const child = this.#makeChild(options);
    const site = allocationSite();
    const take = (): MemoryManager => {
      child.#link = this.#children.addReserved(child.#budget, site);
      return child;
    };
    const account = new BudgetAccount(this.#budget, child.#budget.label);
    return account.whenRoom(child.byteSize, take, signal);
  }

  /**
   * Returns `fraction` of the budget in bytes, rounded down.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` unless `fraction` is above 0 and at most 1.
   */
  bytesForFraction(fraction: number): number {
    if (typeof fraction === 'number' && fraction > 0 && fraction <= 1) {
      return Math.floor(this.byteSize * fraction);
    }
    throw invalidNumber('fraction', 'above 0 and at most 1', fraction);
  }

  /**
   * Returns `fraction` of the budget in pages, rounded down.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` unless `fraction` is above 0 and at most 1.
   */
  pagesForFraction(fraction: number): number {
    return Math.floor(this.bytesForFraction(fraction) / this.#pageSize);
  }

  /**
   * Returns `count` zeroed segments of `pageSize` bytes, which `owner` holds until they are released.
   * @throws `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_INVALID_ARGUMENT`,
   * `ERR_OFFHEAP_OUT_OF_MEMORY`. It has then taken nothing.
   */
  allocatePages(owner: MemoryOwner, count: number): MemorySegment[] {
    checkInteger('count', count);
    return this.#accountOf(owner, nameOf(owner)).allocatePages(count, this.#pageSize);
  }

  /**
   * Waits for room, first come, first served, and returns `count` zeroed pages held by `owner`.
   * @throws The signal's reason, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_INVALID_ARGUMENT`, or at once
   * `ERR_OFFHEAP_LIMIT` for more than the whole budget. It has then taken nothing.
   */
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
   * Invalidates one page or several. Each returns to the budget once no pin holds it. Safe to repeat.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, having released none, if one is not from this manager.
   */
  release(pages: MemorySegment | Iterable<MemorySegment>): void {
    const isList = !segmentInternals.isSegment(pages) && Symbol.iterator in Object(pages);
    const scopes = Array.from(isList ? pages : [pages], (page) =>
      scopeIssuedBy(this.#budget, page, `a page of this ${this.#budget.label}`),
    );
    for (const scope of scopes) scope.close();
  }

  /** Releases all of the owner's pages and its reservation. It does nothing if there are none. */
  releaseAll(owner: MemoryOwner): void {
    nameOf(owner);
    this.#byOwner.get(owner)?.releaseAll();
  }

  /**
   * Sets `byteSize` bytes aside for memory that the owner gets elsewhere. It allocates nothing.
   * @throws `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_INVALID_ARGUMENT`
   */
  reserve(owner: MemoryOwner, byteSize: number): void {
    checkInteger('byteSize', byteSize);
    this.#accountOf(owner, nameOf(owner)).reserve(byteSize);
  }

  /**
   * Waits for room, first come, first served, and sets `byteSize` bytes aside for `owner`.
   * @throws The signal's reason, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_INVALID_ARGUMENT`, or at once
   * `ERR_OFFHEAP_LIMIT` for more than the whole budget. It has then taken nothing.
   */
  async reserveAsync(
    owner: MemoryOwner,
    byteSize: number,
    options: WaitOptions = {},
  ): Promise<void> {
    checkInteger('byteSize', byteSize);
    await this.#whenRoom(owner, byteSize, options, (account, site) =>
      account.reserve(byteSize, site),
    );
  }

  /**
   * Releases `byteSize` of the owner's reservation, by default all, and never more than it has.
   * @returns The bytes that came back.
   */
  unreserve(owner: MemoryOwner, byteSize?: number): number {
    nameOf(owner);
    if (byteSize !== undefined) checkInteger('byteSize', byteSize);
    return this.#byOwner.get(owner)?.unreserve(byteSize ?? Infinity) ?? 0;
  }

  /**
   * Returns a lease on the one resource of this `type`. The first lease reserves its bytes and makes
   * it; the last release disposes of it. If either step throws, the bytes still come back.
   * @throws What `create` throws, `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_INVALID_ARGUMENT`
   */
  leaseResource<T>(type: string, options: ResourceOptions<T>): ResourceLease<T> {
    return this.#resources.lease(type, options);
  }

  /** Returns who holds how many bytes, largest first. A child counts as one holder. */
  holders(): MemoryHolder[] {
    return this.#budget.holders();
  }

  /**
   * Checks that everything has been released, for tests and at shutdown.
   * @throws `ERR_OFFHEAP_LEAK`, which names the holders.
   */
  assertEmpty(): void {
    const budget = this.#budget;
    const resources = this.#resources.types().map((type) => `resource "${type}"`);
    const holders = budget.describeHolders() || resources.join(', ');
    if (holders === '') return;
    throw codedError(Error, 'ERR_OFFHEAP_LEAK', `The ${budget.label} is still held by ${holders}`);
  }

  /**
   * Rejects the waiters, closes the children, stops sorts and joins, disposes of the resources, and
   * releases all pages and reservations. Arenas, pools and collections keep what they have, and get
   * no more. Safe to repeat.
   * @throws `ERR_OFFHEAP_CLOSE_ACTION`, after all has been done, if disposing of resources threw.
   */
  close(): void {
    this.#close();
  }

  /** Calls `close()`, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal Calls `listener` at close, unless the function that this returns is called first. */
  onClose(listener: () => void): () => void {
    this.#budget.check();
    const bound = AsyncResource.bind(listener);
    this.#closeListeners.add(bound);
    return () => this.#closeListeners.delete(bound);
  }

  /** @internal */
  [inspect.custom](depth: number, options: InspectOptions): string {
    if (depth < 0) return '[MemoryManager]';
    const named = this.#name === undefined ? {} : { name: this.#name };
    const state = { ...named, isAlive: this.isAlive, ...this.stats() };
    return `MemoryManager ${inspect(state, options)}`;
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
    const site = allocationSite();
    // The owner's account may be replaced during the wait, so it is looked up again.
    const account = (): OwnerAccount => this.#accountOf(owner, name);
    return account().whenRoom(byteSize, () => take(account(), site), signal);
  }

  #makeChild(options: ChildOptions): MemoryManager {
    const { byteSize, name, pageSize = this.#pageSize } = options;
    return new MemoryManager({ byteSize, name, pageSize });
  }

  #close(): void {
    const budget = this.#budget;
    if (!budget.isOpen) return;
    budget.isOpen = false;
    const isInside = (asker: Asker): boolean => asker.budget.levels().includes(budget);
    rejectWaiters(budget, isInside, () => budget.closedError());
    budget.announce();
    const actions = new CloseActions(budget.label);
    const children = this.#children.budgets().map((child) => child.closeManager!);
    for (const action of [...this.#resources.endings(), ...this.#closeListeners, ...children]) {
      actions.add(action);
    }
    this.#closeListeners.clear();
    const error = actions.run();
    for (const account of this.#byOwner.values()) account.releaseAll();
    this.#link?.end();
    if (error) throw error;
  }
}
