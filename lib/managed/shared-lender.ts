import { outOfMemory } from '../errors';
import { anchor } from '../memory/anchor';
import { Block } from '../memory/block';
import { sizeToAlign } from '../memory/block-cache';
import { GroupKind, type Holder, Membership, readHandle } from '../memory/membership';
import { native, type SlotCounts } from '../memory/native';
import type { LedgerAccount } from './ledger';
import { Lender, Slot } from './lender';
import type { PoolTerms } from './pool-options';
import { Shelf } from './shelf';
import type { Wish } from './wait-queue';

/** Names a shared pool to the other threads of this process. Its other fields are not API. */
export interface PoolHandle {
  readonly type: 'MemorySegmentPool';
}

/**
 * @internal One thread's side of a shared pool. The addon keeps the free list and the queue, so a
 * thread that is stopped at any point leaves them whole.
 */
export class SharedLender extends Lender implements Holder {
  /** The slots that this thread has had, ready for the next time that it gets them. */
  private readonly known = new Map<number, Slot>();
  private readonly shelf: Shelf;
  private slotsGone = 0n;
  private isRefunded = false;
  private lastCounts: SlotCounts | undefined = undefined;

  private constructor(
    terms: PoolTerms,
    account: LedgerAccount | undefined,
    private readonly member: Membership,
  ) {
    super(terms, account, member.key);
    this.shelf = new Shelf(member);
    this.closedFlag = member.closedFlag;
    member.holder = this;
  }

  static create(terms: PoolTerms, account: LedgerAccount | undefined): SharedLender {
    const { segmentSize, byteAlignment, initialSize, maxSize } = terms;
    const slotSize = sizeToAlign(segmentSize, byteAlignment);
    const create = (): number => {
      const id = native.createPool(JSON.stringify(terms), slotSize, initialSize, maxSize);
      if (id === undefined) throw outOfMemory(initialSize * segmentSize);
      return id;
    };
    const make = (): SharedLender =>
      new SharedLender(terms, account, Membership.enter(GroupKind.Pool, create)!);
    return account ? account.payFor(maxSize * segmentSize, make) : make();
  }

  static attach(handle: unknown): SharedLender {
    const key = readHandle(handle, 'MemorySegmentPool', ['id', 'token']);
    const member = Membership.join(GroupKind.Pool, key);
    const known = member.holder as SharedLender | undefined;
    return known ?? new SharedLender(JSON.parse(member.details) as PoolTerms, undefined, member);
  }

  share(): PoolHandle {
    this.check();
    return anchor({ type: 'MemorySegmentPool', ...this.member.offer() }, this);
  }

  protected take(ticket = 0): Slot | undefined {
    const id = (ticket === 0 && this.shelf.take()) || native.takeSlot(this.member.id, ticket);
    if (id === undefined) throw outOfMemory(this.terms.segmentSize);
    const slot = id === 0 ? undefined : (this.known.get(id) ?? this.meet(id));
    if (slot === undefined) this.check();
    return slot;
  }

  private meet(id: number): Slot | undefined {
    const { segmentSize } = this.terms;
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
    if (isReusable && this.shelf.put(slot.id)) return;
    native.returnSlot(this.member.id, slot.id, isReusable);
    if (!isReusable) this.forget(slot);
  }

  protected queueUp(): Wish<Slot> {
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
    this.account.refund(this.terms.maxSize * this.terms.segmentSize);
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
