import type { Account, Reclaimer } from '../memory/account';
import { native } from './native';
import type { PoolSettings } from './options';

/** Other threads cannot call the manager, so its thread looks this often while memory is short. */
const REVIEW_MS = 20;

/**
 * What a shared pool holds of its manager's budget, on the manager's thread. It starts with enough
 * for `maxSize` slots, since other threads could not ask for more. It gives idle ones up when the
 * manager asks, and takes them back once they are free or the pool has waiters.
 */
export class Reservation implements Reclaimer {
  readonly reclaimKind = 'idle';
  /** One slot always stays, so that other threads can go on whatever this one does. */
  readonly keptCount: number;
  /** How many slots are paid for. The addon lends no more. */
  private count: number;
  private timer: NodeJS.Timeout | undefined = undefined;
  private isOpen = true;

  constructor(
    private readonly account: Account,
    private readonly settings: PoolSettings,
    private readonly memberId: number,
  ) {
    this.count = settings.maxSize;
    this.keptCount = Math.max(settings.initialSize, 1);
    account.setReclaimer(this);
  }

  get isReduced(): boolean {
    return this.count < this.settings.maxSize;
  }

  reclaimableBytes(): number {
    if (!this.isOpen || this.count === this.keptCount) return 0;
    const { inUse, waiting } = native.countSlots(this.memberId);
    // Whoever asks may go on to wait for slots that another thread is about to release.
    if (inUse > this.keptCount) this.reviewSoon();
    const idleCount = this.count - Math.max(inUse + waiting, this.keptCount);
    return Math.max(idleCount, 0) * this.settings.segmentSize;
  }

  reclaim(byteSize: number): void {
    const { segmentSize } = this.settings;
    const before = this.count;
    const wanted = Math.max(before - Math.ceil(byteSize / segmentSize), this.keptCount);
    this.count = native.limitSlots(this.memberId, wanted);
    this.reviewSoon();
    this.account.refund((before - this.count) * segmentSize);
  }

  /** Pays for one more slot if it can, with other holders' idle memory if need be. */
  extend(): boolean {
    return this.isReduced && this.add(1, 'evictable');
  }

  /** Stops the trading. The caller refunds what is held. */
  close(): void {
    this.isOpen = false;
    clearTimeout(this.timer);
  }

  private add(count: number, upTo?: 'evictable'): boolean {
    if (!this.account.tryCharge(count * this.settings.segmentSize, upTo)) return false;
    this.count = native.limitSlots(this.memberId, this.count + count);
    return true;
  }

  private reviewSoon(): void {
    this.timer ??= setTimeout(Reservation.review, REVIEW_MS, new WeakRef(this)).unref();
  }

  /** The reference is weak, so that the timer keeps no dropped pool from being collected. */
  private static review(this: void, reference: WeakRef<Reservation>): void {
    reference.deref()?.review();
  }

  private review(): void {
    const { account, settings } = this;
    this.timer = undefined;
    const { inUse, waiting } = native.countSlots(this.memberId);
    while (this.count < inUse + waiting && this.extend());
    if (account.isWanted) account.offer();
    else if (this.isReduced) this.add(settings.maxSize - this.count);
    if (this.isOpen && (this.isReduced || account.isWanted)) this.reviewSoon();
  }
}
