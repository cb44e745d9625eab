import { outOfMemory } from '../errors';
import type { Account } from '../memory/account';
import { Block } from '../memory/blocks/block';
import { sizeToAlign } from '../memory/blocks/block-cache';
import { anchor } from '../memory/lifetime/anchor';
import { native, type SlotCounts } from './native';
import {
  GroupKind,
  type GroupListener,
  Membership,
  readHandle,
} from '../memory/sharing/membership';
import type { WaitRequest } from '../wait-queue';
import type { PoolSettings } from './options';
import { SlotPool, Slot } from './slot-pool';
import { ThreadCache } from './thread-cache';

/** Names a shared pool to the other threads of this process. Its other fields are not API. */
export interface PoolHandle {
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
    this.closedFlag = member.closedFlag;
    member.listener = this;
  }

  static create(settings: PoolSettings, account: Account | undefined): SharedPool {
    const { segmentSize, byteAlignment, initialSize, maxSize } = settings;
    const slotSize = sizeToAlign(segmentSize, byteAlignment);
    const create = (): number => {
      const id = native.createPool(JSON.stringify(settings), slotSize, initialSize, maxSize);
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
    const known = member.listener as SharedPool | undefined;
    return known ?? new SharedPool(JSON.parse(member.details) as PoolSettings, undefined, member);
  }

  share(): PoolHandle {
    this.check();
    return anchor({ type: 'MemorySegmentPool', ...this.member.offer() }, this);
  }

  protected take(ticket = 0): Slot | undefined {
    const id = (ticket === 0 && this.cache.take()) || native.takeSlot(this.member.id, ticket);
    if (id === undefined) throw outOfMemory(this.settings.segmentSize);
    const slot = id === 0 ? undefined : (this.known.get(id) ?? this.meet(id));
    if (slot === undefined) this.check();
    return slot;
  }

  private meet(id: number): Slot | undefined {
    const { segmentSize } = this.settings;
    this.forgetGoneSlots();
    try {
      const blockId = native.holdSlot(this.member.id, id);
      if (blockId === undefined) throw outOfMemory(segmentSize);
      if (blockId === 0) return undefined;
      const slot = new Slot(this, new Block(blockId), segmentSize, id);
      this.known.set(id, slot);
      return slot;
    } catch (error) {
      native.returnSlot(this.member.id, id, true);
      throw error;
    }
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
    if (isReusable && this.cache.put(slot.id)) return;
    native.returnSlot(this.member.id, slot.id, isReusable);
    if (!isReusable) this.forget(slot);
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
    this.account.refund(this.settings.maxSize * this.settings.segmentSize);
  }

  counts(): SlotCounts {
    if (this.lastCounts === undefined) return native.countSlots(this.member.id);
    return { ...this.lastCounts, total: this.known.size, inUse: this.known.size, waiting: 0 };
  }

  override close(): void {
    if (this.isClosed) return;
    this.lastCounts = this.counts();
    native.closeGroup(this.member.id);
    super.close();
    this.member.leave();
    this.refundOnceEmpty();
  }
}
