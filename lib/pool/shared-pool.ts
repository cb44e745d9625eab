import { outOfMemory } from '../errors';
import type { Account } from '../memory/account';
import { anchor } from '../memory/lifetime/anchor';
import {
  GroupKind,
  type GroupListener,
  Membership,
  readHandle,
} from '../memory/sharing/membership';
import type { WaitRequest } from '../wait-queue';
import { native, type SlotCounts } from './native';
import type { PoolSettings } from './options';
import { Reservation } from './reservation';
import { SharedSlabs, slabShapeOf } from './shared-slabs';
import { isSingleUse } from './single-use';
import { Slot, SlotPool } from './slot-pool';
import { ThreadCache } from './thread-cache';

/** Names a shared pool to the other threads of this process. Its other fields are not API. */
export interface PoolHandle {
  /** What the handle is for. */
  readonly type: 'MemorySegmentPool';
}

/**
 * @internal One thread's side of a shared pool. The addon keeps the free list and the queue, so a
 * thread that is stopped at any point leaves them whole.
 */
export class SharedPool extends SlotPool implements GroupListener {
  /** The slots that this thread has had, ready for the next time that it gets them. */
  private readonly known = new Map<number, Slot>();
  private readonly cache: ThreadCache;
  private readonly slabs: SharedSlabs;
  private readonly reservation: Reservation | undefined;
  private slotsGone = 0n;
  private isRefunded = false;
  private lastCounts: SlotCounts | undefined = undefined;

  private constructor(
    settings: PoolSettings,
    account: Account | undefined,
    private readonly member: Membership,
  ) {
    super(settings, account, member.key);
    this.cache = new ThreadCache(member);
    this.slabs = new SharedSlabs(settings, member.id);
    this.reservation = account && new Reservation(account, settings, member.id);
    this.closedFlag = member.closedFlag;
    member.listener = this;
  }

  static create(settings: PoolSettings, account: Account | undefined): SharedPool {
    const { segmentSize, initialSize, maxSize } = settings;
    const details = JSON.stringify(settings);
    const create = (): number => {
      const id = native.createPool(details, initialSize, maxSize, slabShapeOf(settings));
      if (id === undefined) throw outOfMemory(initialSize * segmentSize);
      return id;
    };
    const make = (): SharedPool =>
      new SharedPool(settings, account, Membership.enter(GroupKind.Pool, create)!);
    return account ? account.payFor(maxSize * segmentSize, make) : make();
  }

  static attach(handle: unknown): SharedPool {
    const key = readHandle(handle, 'MemorySegmentPool', ['id', 'token']);
    const member = Membership.join(GroupKind.Pool, key);
    if (member.listener) return member.listener as SharedPool;
    const pool = new SharedPool(JSON.parse(member.details) as PoolSettings, undefined, member);
    pool.remains.leakSource = undefined;
    return pool;
  }

  share(): PoolHandle {
    this.check();
    this.remains.leakSource = undefined;
    return anchor({ type: 'MemorySegmentPool', ...this.member.offer() }, this);
  }

  protected take(ticket = 0): Slot | undefined {
    const id = (ticket === 0 && this.cache.take()) || this.takeFromAddon(ticket);
    const known = this.known.get(id);
    if (known?.slab !== undefined) return known;
    const slot = id === 0 ? undefined : this.place(id, known);
    if (slot === undefined) this.check();
    return slot;
  }

  /** A slot's id, or 0. */
  private takeFromAddon(ticket: number): number {
    let id = native.takeSlot(this.member.id, ticket);
    while (id === 0 && this.reservation?.extend()) id = native.takeSlot(this.member.id, ticket);
    if (id === undefined) throw outOfMemory(this.settings.segmentSize);
    // The id could be that of a slot which left long ago.
    this.forgetGoneSlots();
    return id;
  }

  /** Finds memory for a slot that this thread has taken. Returns undefined if the pool is closed. */
  private place(id: number, known: Slot | undefined): Slot | undefined {
    const { segmentSize, byteAlignment } = this.settings;
    const slot = known ?? new Slot(this, segmentSize, id);
    try {
      // Beside memory that a thread has touched, single-use memory would count twice.
      const willUse = !this.habit.suits(slot, byteAlignment);
      if (!native.isSlotUsed(this.member.id, id, willUse)) this.habit.place(slot, byteAlignment);
      else if (!this.slabs.place(slot, id)) return undefined;
    } catch (error) {
      native.returnSlot(this.member.id, id, true);
      throw error;
    }
    if (known === undefined) {
      this.known.set(id, slot);
      this.slots.add(slot);
    }
    return slot;
  }

  /** Lets go of idle slots once any has left the pool, so that its pages can go back. */
  private forgetGoneSlots(): void {
    const slotsGone = Atomics.load(this.member.counter, 0);
    if (slotsGone === this.slotsGone) return;
    this.slotsGone = slotsGone;
    for (const slot of this.known.values()) if (slot.scope === undefined) this.forget(slot);
  }

  private forget(slot: Slot): void {
    this.known.delete(slot.id);
    slot.free();
  }

  protected put(slot: Slot, isReusable: boolean): void {
    // A lease in single-use memory has left the slot's own untouched.
    const isKept = isReusable || isSingleUse(slot);
    if (!isReusable) slot.vacate();
    if (isKept && this.cache.put(slot.id)) return;
    native.returnSlot(this.member.id, slot.id, isKept);
    if (!isKept) this.forget(slot);
  }

  protected queueUp(): WaitRequest<Slot> {
    const ticket = native.takeTicket(this.member.id);
    if (ticket === undefined) throw outOfMemory(0);
    this.member.awaitNotices(true);
    return {
      attempt: () => this.take(ticket),
      end: () => {
        native.dropTicket(this.member.id, ticket);
        this.member.awaitNotices(this.waiters.size > 0);
      },
    };
  }

  protected get isShortOfBudget(): boolean {
    return this.reservation?.isReduced === true;
  }

  protected get keptCount(): number {
    return this.reservation?.keptCount ?? 0;
  }

  onNotice(): void {
    if (!this.poll()) return;
    this.forgetGoneSlots();
    this.serve();
  }

  protected discard(slot: Slot): void {
    this.forget(slot);
    this.refundOnceEmpty();
  }

  private refundOnceEmpty(): void {
    if (this.known.size > 0 || this.account === undefined || this.isRefunded) return;
    this.isRefunded = true;
    this.account.refund(this.account.heldBytes - this.oversizeBytes);
  }

  counts(): SlotCounts {
    if (this.lastCounts === undefined) return native.countSlots(this.member.id);
    return { ...this.lastCounts, total: this.known.size, inUse: this.known.size, waiting: 0 };
  }

  override close(): void {
    if (this.isClosed) return;
    this.reservation?.close();
    this.lastCounts = this.counts();
    native.closeGroup(this.member.id);
    super.close();
    this.member.leave();
    this.refundOnceEmpty();
  }
}
