import type { Account } from '../memory/account';
import type { SlotCounts } from './native';
import type { WaitRequest } from '../wait-queue';
import type { PoolSettings } from './options';
import { SlotPool, type Slot } from './slot-pool';

/** A pool of one thread. The slot that came back last goes out first, while it is in the cache. */
export class LocalPool extends SlotPool {
  private readonly free: Slot[] = [];
  private total = 0;
  private inUse = 0;
  private peak = 0;
  private acquisitions = 0;

  constructor(settings: PoolSettings, account: Account | undefined) {
    super(settings, account);
    const { initialSize, segmentSize } = settings;
    if (account?.hasRoomFor(Math.max(initialSize, 1) * segmentSize) === false && initialSize > 0) {
      throw account.refusal(initialSize * segmentSize);
    }
    try {
      while (this.total < initialSize) this.free.push(this.grow()!);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  protected take(): Slot | undefined {
    const slot = this.free.pop() ?? this.grow();
    if (slot === undefined) return undefined;
    this.acquisitions++;
    if (++this.inUse > this.peak) this.peak = this.inUse;
    return slot;
  }

  private grow(): Slot | undefined {
    const slot =
      this.total < this.settings.maxSize ? this.buy(this.settings.segmentSize) : undefined;
    if (slot !== undefined) this.total++;
    return slot;
  }

  protected put(slot: Slot, isReusable: boolean): void {
    this.inUse--;
    if (isReusable) this.free.push(slot);
    else this.discard(slot);
  }

  protected queueUp(): WaitRequest<Slot> {
    return { attempt: () => this.take() };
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
