import { closed, limit, showBytes, wrongThread } from '../errors';
import type { Account } from '../memory/account';
import { type Owner, Scope } from '../memory/lifetime/scope';
import { issue } from '../memory/segment/releasable';
import type { MemorySegment } from '../memory/segment/segment';
import { afterGroupEnds, type GroupKey } from '../memory/sharing/membership';
import { reportLeak, reportRefusal } from '../tracking/diagnostics';
import { closeRecord, isTracking, openRecord } from '../tracking/records';
import { WaitQueue, type WaitRequest } from '../wait-queue';
import type { SlotCounts } from './native';
import type { PoolSettings } from './options';
import { isSingleUse, trimSingleUse, ViewHabit } from './single-use';
import { Piece } from './slab';
import { placeAlone } from './slab-heap';

/** A place for one lease after another. It gets new memory after a lease that had a plain view. */
export class Slot extends Piece implements Owner {
  /** The present lease, until its last pin is released. */
  scope: Scope | undefined = undefined;
  recordId = 0;

  constructor(
    readonly issuer: SlotPool,
    byteSize: number,
    /** The addon's id for a slot of a shared pool. */
    readonly id = 0,
  ) {
    super(byteSize);
  }

  describeEnd(): string {
    const { isClosed, settings } = this.issuer;
    return isClosed
      ? `The ${settings.label} is closed`
      : `The lease from the ${settings.label} is over`;
  }

  reclaim(): void {
    this.issuer.takeBack(this);
  }

  catchUp(): void {
    this.issuer.poll();
  }

  free(): void {
    this.issuer.slots.delete(this);
    this.vacate();
  }
}

/** What is known of a pool once it has been collected. */
interface Remains {
  readonly account: Account | undefined;
  readonly key: GroupKey | undefined;
  /** The pool's label, unless another thread may be the one to close it. */
  leakSource: string | undefined;
  isOpen: boolean;
}

const dropped = new FinalizationRegistry<Remains>(({ account, key, leakSource, isOpen }) => {
  if (isOpen) trimSingleUse();
  if (isOpen && leakSource !== undefined) reportLeak(leakSource, account?.heldBytes);
  if (account) afterGroupEnds(key, () => account.refund(account.heldBytes));
});

/** One thread's side of a pool: leases, waiters and closing. Subclasses keep the free slots. */
export abstract class SlotPool {
  /** Every slot that this thread holds memory for. */
  readonly slots = new Set<Slot>();
  readonly waiters = new WaitQueue();
  /** Oversize requests wait only for the budget, so they hold up nobody else. */
  readonly oversizeWaiters = new WaitQueue();
  isClosed = false;
  oversizeInUse = 0;
  oversizeAcquisitions = 0;
  protected oversizeBytes = 0;
  protected readonly habit = new ViewHabit();
  protected readonly remains: Remains;
  /** The public object. */
  pool: object | undefined = undefined;
  /** Turns from 0 to 1 when another thread closes the pool. */
  protected closedFlag: Uint8Array | undefined = undefined;

  constructor(
    readonly settings: PoolSettings,
    protected readonly account: Account | undefined,
    key?: GroupKey,
  ) {
    this.remains = { account, key, leakSource: settings.label, isOpen: true };
    dropped.register(this, this.remains);
  }

  /** A slot that has memory, or undefined if there is none without waiting. The pool is open. */
  protected abstract take(): Slot | undefined;
  /** Makes a slot free again. Its memory has been wiped if it is reusable, and must go if it is not. */
  protected abstract put(slot: Slot, isReusable: boolean): void;
  /** Takes a place in line for a slot. */
  protected abstract queueUp(): WaitRequest<Slot>;
  /** Frees a slot of the closed pool. */
  protected abstract discard(slot: Slot): void;
  abstract counts(): SlotCounts;
  /** Whether the budget, and not `maxSize`, is why `take` has found no slot. */
  protected abstract get isShortOfBudget(): boolean;
  /** How many slots the pool keeps even when its manager asks for them. */
  protected abstract get keptCount(): number;

  /** Whether the pool is open. It first catches up with a close on another thread. */
  poll(): boolean {
    if (this.closedFlag !== undefined && this.closedFlag[0] !== 0) this.close();
    return !this.isClosed;
  }

  check(): void {
    if (!this.poll()) throw this.closedError();
  }

  closedError(): Error {
    return closed(`The ${this.settings.label} is closed; make a new one`);
  }

  tryAcquire(minByteSize: number): MemorySegment | undefined {
    this.check();
    const slot =
      minByteSize > this.settings.segmentSize ? this.takeOversize(minByteSize) : this.take();
    return slot === undefined ? undefined : this.lease(slot, undefined);
  }

  /** The error for a `tryAcquire` that has just returned nothing. */
  refusal(minByteSize: number): Error {
    const { label, maxSize, segmentSize } = this.settings;
    if (this.account && (minByteSize > segmentSize || this.isShortOfBudget)) {
      return this.account.refusal(Math.max(minByteSize, segmentSize));
    }
    const { inUse } = this.counts();
    const cure =
      inUse < maxSize && this.settings.hasBudget
        ? `the ${inUse} segments that its MemoryManager leaves it; release one, or wait with acquireAsync()`
        : `all ${maxSize} of its segments of ${showBytes(segmentSize)}; ` +
          'release one, wait with acquireAsync(), or raise maxSize';
    const error = limit(`The ${label} has leased ${cure}`);
    return reportRefusal(error, label, segmentSize, maxSize * segmentSize);
  }

  acquireAsync(minByteSize: number, signal?: AbortSignal, site?: string): Promise<MemorySegment> {
    this.check();
    const { account, settings } = this;
    const isOversize = minByteSize > settings.segmentSize;
    // Behind others, a request that can never fit would learn of it late.
    if (isOversize) this.checkOversize(minByteSize);
    const queue = isOversize ? this.oversizeWaiters : this.waiters;
    const watcher = isOversize ? this.serveOversize : this.serve;
    const request: WaitRequest<Slot> = isOversize
      ? { attempt: () => this.takeOversize(minByteSize) }
      : this.queueUp();
    const attempt = (): MemorySegment | undefined => {
      const slot = request.attempt();
      if (slot !== undefined) return this.lease(slot, site);
      if (isOversize) account?.watch(watcher, minByteSize);
      else if (this.isShortOfBudget) account?.watch(watcher, settings.segmentSize);
      else account?.unwatch(watcher);
      return undefined;
    };
    const end = (): void => {
      request.end?.();
      if (queue.size === 0) account?.unwatch(watcher);
    };
    return queue.wait({ attempt, end }, signal);
  }

  protected readonly serve = (): void => {
    if (this.poll()) this.waiters.serve();
  };

  private readonly serveOversize = (): void => {
    if (this.poll()) this.oversizeWaiters.serve();
  };

  private lease(slot: Slot, site: string | undefined): MemorySegment {
    const scope = (slot.scope = new Scope(slot));
    if (this.closedFlag !== undefined) scope.follow(this.closedFlag);
    if (isTracking()) {
      slot.recordId = openRecord(`lease from ${this.settings.label}`, slot.byteSize, site);
    }
    return issue(scope, slot.slab!.extent, slot.start, slot.byteSize);
  }

  takeBack(slot: Slot): void {
    const { settings } = this;
    const { extent } = slot.slab!;
    // Late I/O on a plain view, or a view that escaped, must never reach the next lease.
    const { hadViews } = slot.scope!;
    this.habit.note(hadViews);
    slot.scope = undefined;
    closeRecord(slot.recordId);
    slot.recordId = 0;
    if (slot.byteSize > settings.segmentSize) {
      this.oversizeInUse--;
      this.oversizeBytes -= slot.byteSize;
      return this.freeAndRefund(slot);
    }
    if (this.isClosed) return this.discard(slot);
    const isReusable = !hadViews && !isSingleUse(slot);
    if (isReusable && settings.zeroOnRelease) {
      extent.bytes.fill(0, slot.start, slot.start + slot.byteSize);
    }
    this.put(slot, isReusable);
    if (this.waiters.size > 0) this.serve();
    this.account?.offer();
  }

  /** Refuses what waiting cannot bring, if the pool keeps `keptBytes` of the budget until it closes. */
  protected checkPossible(byteSize: number, keptBytes = 0): void {
    const { account } = this;
    if (account === undefined || byteSize <= account.limitBytes - keptBytes) return;
    throw account.refusal(byteSize, account.limitBytes - keptBytes);
  }

  private checkOversize(byteSize: number): void {
    const { account, settings } = this;
    if (account !== undefined) {
      this.checkPossible(byteSize, this.keptCount * settings.segmentSize);
    } else if (settings.hasBudget) {
      throw wrongThread(
        `The ${settings.label} is charged to another thread's MemoryManager, so this thread ` +
          `cannot have more than ${showBytes(settings.segmentSize)} from it at a time`,
      );
    }
  }

  private takeOversize(byteSize: number): Slot | undefined {
    this.checkOversize(byteSize);
    const { byteAlignment } = this.settings;
    const slot = this.buy(byteSize, (it) => {
      if (this.habit.suits(it, byteAlignment)) this.habit.place(it, byteAlignment);
      else placeAlone(it, byteAlignment);
    });
    if (slot === undefined) return undefined;
    this.oversizeBytes += byteSize;
    this.oversizeInUse++;
    this.oversizeAcquisitions++;
    return slot;
  }

  /** A new slot for this thread alone, or undefined if the budget has no room for now. */
  protected buy(byteSize: number, place: (slot: Slot) => void): Slot | undefined {
    const { account } = this;
    const make = (): Slot => {
      const slot = new Slot(this, byteSize);
      place(slot);
      this.slots.add(slot);
      return slot;
    };
    if (account === undefined) return make();
    return account.hasRoomFor(byteSize) ? account.payFor(byteSize, make) : undefined;
  }

  protected freeAndRefund(slot: Slot): void {
    slot.free();
    this.account?.refund(slot.byteSize);
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.remains.isOpen = false;
    this.account?.setReclaimer(undefined);
    this.closedFlag = undefined;
    for (const queue of [this.waiters, this.oversizeWaiters]) {
      queue.rejectAll(() => this.closedError());
    }
    for (const slot of this.slots) {
      if (slot.scope) slot.scope.close();
      else this.discard(slot);
    }
    this.habit.end();
  }
}
