import type { SlotCounts } from '../memory/native';
import type { LedgerAccount } from './ledger';
import { Lender, type Slot } from './lender';
import type { PoolTerms } from './pool-options';
import type { Wish } from './wait-queue';

/** A pool of one thread. The slot that came back last goes out first, while it is in the cache. */
export class LocalLender extends Lender {
  private readonly free: Slot[] = [];
  private total = 0;
  private inUse = 0;
  private peak = 0;
  private acquisitions = 0;

  constructor(terms: PoolTerms, account: LedgerAccount | undefined) {
    super(terms, account);
    const { initialSize, segmentSize, label } = terms;
    if (account?.hasRoomFor(Math.max(initialSize, 1) * segmentSize) === false && initialSize > 0) {
      throw account.ledger.refusal(label, initialSize * segmentSize);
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
    const slot = this.total < this.terms.maxSize ? this.buy(this.terms.segmentSize) : undefined;
    if (slot !== undefined) this.total++;
    return slot;
  }

  protected put(slot: Slot, isReusable: boolean): void {
    this.inUse--;
    if (isReusable) this.free.push(slot);
    else this.discard(slot);
  }

  protected queueUp(): Wish<Slot> {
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
