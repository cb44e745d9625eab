import type { Account, Reclaimer } from '../memory/account';
import type { WaitRequest } from '../wait-queue';
import type { SlotCounts } from './native';
import type { PoolSettings } from './options';
import { SlabHeap, Spacing } from './slab-heap';
import { type Slot, SlotPool } from './slot-pool';

/** A pool of one thread. The slot that came back last goes out first, while it is in the CPU's cache. */
export class LocalPool extends SlotPool implements Reclaimer {
  readonly reclaimKind = 'idle';
  private readonly heap: SlabHeap;
  private readonly free: Slot[] = [];
  private total = 0;
  private inUse = 0;
  private peak = 0;
  private acquisitions = 0;

  constructor(settings: PoolSettings, account: Account | undefined) {
    super(settings, account);
    const { initialSize, maxSize, segmentSize, byteAlignment } = settings;
    const spacing = new Spacing(segmentSize, byteAlignment);
    this.heap = new SlabHeap(spacing, Math.max(initialSize, 1), maxSize);
    try {
      // An empty pool needs no room yet, but one segment must be possible.
      if (initialSize === 0) this.checkPossible(segmentSize);
      else if (account?.hasRoomFor(initialSize * segmentSize) === false) {
        throw account.refusal(initialSize * segmentSize);
      }
      while (this.total < initialSize) this.free.push(this.grow()!);
    } catch (error) {
      this.close();
      throw error;
    }
    account?.setReclaimer(this);
  }

  protected take(): Slot | undefined {
    const { free } = this;
    // Before the slot is taken, so that a refusal changes nothing.
    if (free.length > 0 && free[free.length - 1].slab === undefined) this.place(free.at(-1)!);
    const slot = free.pop() ?? this.grow();
    if (slot === undefined) return undefined;
    this.acquisitions++;
    if (++this.inUse > this.peak) this.peak = this.inUse;
    return slot;
  }

  private grow(): Slot | undefined {
    if (this.total === this.settings.maxSize) return undefined;
    const slot = this.buy(this.settings.segmentSize, (it) => this.place(it));
    if (slot !== undefined) this.total++;
    return slot;
  }

  private place(slot: Slot): void {
    const { byteAlignment } = this.settings;
    if (this.habit.suits(slot, byteAlignment)) this.habit.place(slot, byteAlignment);
    else this.heap.place(slot);
  }

  protected put(slot: Slot, isReusable: boolean): void {
    if (!isReusable) slot.vacate();
    this.inUse--;
    this.free.push(slot);
  }

  protected queueUp(): WaitRequest<Slot> {
    return { attempt: () => this.take() };
  }

  protected get isShortOfBudget(): boolean {
    return this.total < this.settings.maxSize;
  }

  protected get keptCount(): number {
    return this.settings.initialSize;
  }

  reclaimableBytes(): number {
    const count = Math.min(this.free.length, this.total - this.keptCount);
    return Math.max(count, 0) * this.settings.segmentSize;
  }

  reclaim(byteSize: number): void {
    const { segmentSize } = this.settings;
    const count = Math.ceil(Math.min(byteSize, this.reclaimableBytes()) / segmentSize);
    // From the end, which takes no time in proportion to the length of the list.
    for (const slot of this.free.splice(this.free.length - count)) slot.free();
    this.total -= count;
    this.account?.refund(count * segmentSize);
  }

  protected discard(slot: Slot): void {
    this.total--;
    this.freeAndRefund(slot);
  }

  counts(): SlotCounts {
    const { total, peak, acquisitions } = this;
    const inUse = this.isClosed ? total : this.inUse;
    return { total, inUse, peak, acquisitions, waiting: this.waiters.size };
  }

  override close(): void {
    this.free.length = 0;
    super.close();
  }
}
