import { closed, limit, showBytes, wrongThread } from '../errors';
import type { Account } from '../memory/account';
import { Block } from '../memory/blocks/block';
import { sizeToAlign } from '../memory/blocks/block-cache';
import { type Owner, Scope } from '../memory/lifetime/scope';
import type { SlotCounts } from './native';
import { issue } from '../memory/segment/releasable';
import type { MemorySegment } from '../memory/segment/segment';
import { afterGroupEnds, type GroupKey } from '../memory/sharing/membership';
import { closeRecord, isTracking, openRecord } from '../tracking/records';
import { WaitQueue, type WaitRequest } from '../wait-queue';
import type { PoolSettings } from './options';

/** The memory behind one lease after another. */
export class Slot implements Owner {
  readonly start: number;
  /** The present lease, until its last pin is released. */
  scope: Scope | undefined = undefined;
  recordId = 0;

  constructor(
    readonly issuer: SlotPool,
    readonly block: Block,
    readonly byteSize: number,
    /** The addon's id for a slot of a shared pool. */
    readonly id = 0,
  ) {
    this.start = block.extent.start + block.paddingTo(issuer.settings.byteAlignment);
    issuer.slots.add(this);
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
    this.block.free();
  }
}

/** Gives back the budget of a pool that was dropped without being closed. */
const dropped = new FinalizationRegistry<{ account: Account; key?: GroupKey }>(({ account, key }) =>
  afterGroupEnds(key, () => account.refund(account.heldBytes)),
);

/** One thread's side of a pool: leases, waiters and the end. Subclasses keep the free slots. */
export abstract class SlotPool {
  /** Every slot that this thread holds memory for. */
  readonly slots = new Set<Slot>();
  readonly waiters = new WaitQueue();
  /** Oversize requests wait only for the budget, so they hold up nobody else. */
  readonly oversizeWaiters = new WaitQueue();
  isClosed = false;
  oversizeInUse = 0;
  oversizeAcquisitions = 0;
  private oversizeBytes = 0;
  /** The public object. */
  pool: object | undefined = undefined;
  /** Turns from 0 to 1 when another thread closes the pool. */
  protected closedFlag: Uint8Array | undefined = undefined;

  constructor(
    readonly settings: PoolSettings,
    protected readonly account: Account | undefined,
    key?: GroupKey,
  ) {
    if (account) dropped.register(this, { account, key });
  }

  /** A slot, or undefined if there is none without waiting. The pool is open. */
  protected abstract take(): Slot | undefined;
  /** Makes a wiped slot free again; or, if it is not reusable, frees it and makes room for another. */
  protected abstract put(slot: Slot, isReusable: boolean): void;
  /** Takes a place in line for a slot. */
  protected abstract queueUp(): WaitRequest<Slot>;
  /** Frees a slot of the closed pool. */
  protected abstract discard(slot: Slot): void;
  abstract counts(): SlotCounts;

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

  /** Why `tryAcquire` has just given nothing. */
  refusal(minByteSize: number): Error {
    const { label, maxSize, segmentSize, shared } = this.settings;
    const isFull = minByteSize <= segmentSize && (shared || this.counts().total === maxSize);
    if (this.account && !isFull) {
      return this.account.refusal(Math.max(minByteSize, segmentSize));
    }
    return limit(
      `The ${label} has lent all ${maxSize} of its segments of ${showBytes(segmentSize)}; ` +
        'release one, wait with acquireAsync(), or raise maxSize',
    );
  }

  acquireAsync(minByteSize: number, signal?: AbortSignal, site?: string): Promise<MemorySegment> {
    this.check();
    const isOversize = minByteSize > this.settings.segmentSize;
    // Behind others, a request that can never fit would learn of it late.
    if (isOversize) this.checkOversize(minByteSize);
    const request = isOversize ? { attempt: () => this.takeOversize(minByteSize) } : this.queueUp();
    const attempt = (): MemorySegment | undefined => {
      const slot = request.attempt();
      if (slot !== undefined) return this.lease(slot, site);
      this.account?.watch(this.serve);
      return undefined;
    };
    return (isOversize ? this.oversizeWaiters : this.waiters).wait({ ...request, attempt }, signal);
  }

  protected readonly serve = (): void => {
    if (!this.poll()) return;
    this.waiters.serve();
    this.oversizeWaiters.serve();
  };

  private lease(slot: Slot, site: string | undefined): MemorySegment {
    const scope = (slot.scope = new Scope(slot));
    if (this.closedFlag !== undefined) scope.follow(this.closedFlag);
    if (isTracking()) {
      slot.recordId = openRecord(`lease from ${this.settings.label}`, slot.byteSize, site);
    }
    return issue(scope, slot.block.extent, slot.start, slot.byteSize);
  }

  takeBack(slot: Slot): void {
    const { settings } = this;
    const { extent } = slot.block;
    slot.scope = undefined;
    closeRecord(slot.recordId);
    slot.recordId = 0;
    if (slot.byteSize > settings.segmentSize) {
      this.oversizeInUse--;
      this.oversizeBytes -= slot.byteSize;
      return this.freeAndRefund(slot);
    }
    if (this.isClosed) return this.discard(slot);
    if (settings.zeroOnRelease) extent.bytes.fill(0, slot.start, slot.start + slot.byteSize);
    this.put(slot, !extent.hasEscaped);
    if (this.waiters.size > 0) this.serve();
  }

  /** Refuses what waiting cannot bring: the pool keeps its own part of the budget until it closes. */
  private checkOversize(byteSize: number): void {
    const { account, settings } = this;
    if (account !== undefined) {
      const mostBytes = account.limitBytes - (account.heldBytes - this.oversizeBytes);
      if (byteSize > mostBytes) throw account.refusal(byteSize, mostBytes);
    } else if (settings.hasBudget) {
      throw wrongThread(
        `The ${settings.label} draws on another thread's MemoryManager, so this thread ` +
          `cannot have more than ${showBytes(settings.segmentSize)} from it at a time`,
      );
    }
  }

  private takeOversize(byteSize: number): Slot | undefined {
    this.checkOversize(byteSize);
    const slot = this.buy(byteSize);
    if (slot === undefined) return undefined;
    this.oversizeBytes += byteSize;
    this.oversizeInUse++;
    this.oversizeAcquisitions++;
    return slot;
  }

  /** A new slot for this thread alone, or undefined if the budget has no room for now. */
  protected buy(byteSize: number): Slot | undefined {
    const { account, settings } = this;
    const make = (): Slot =>
      new Slot(this, Block.allocate(sizeToAlign(byteSize, settings.byteAlignment)), byteSize);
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
    this.closedFlag = undefined;
    for (const queue of [this.waiters, this.oversizeWaiters]) {
      queue.rejectAll(() => this.closedError());
    }
    for (const slot of this.slots) {
      if (slot.scope) slot.scope.close();
      else this.discard(slot);
    }
  }
}
