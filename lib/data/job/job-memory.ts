import { limit, showBytes } from '../../errors';
import { type Account, openAccount, type Reclaimer } from '../../memory/account';
import { reportRefusal } from '../../tracking/diagnostics';
import { LeasedBuffer } from '../leased-buffer';
import { HiddenBuffer } from './hidden-buffer';
import type { JobSettings } from './options';

/** What a job's memory needs of the job. */
export interface Waits {
  /** Waits for `work`, or until `mustShrink` is set. It throws if the job stops. */
  wait(work: Promise<void>): Promise<void>;
  /** `mustShrink` has been set. */
  wake(): void;
}

/** A job's budget, the buffers that it has paid for, and its dealings with a manager. */
export class JobMemory implements Reclaimer {
  readonly reclaimKind = 'spillable';
  isGrowing = true;
  usedBytes = 0;
  peakBytes = 0;
  /** What is in use or reserved. */
  chargedBytes = 0;
  /** What the job would still hold after spilling all that it can. */
  floorBytes: number;
  /** Whether the job is to spill down to `floorBytes`, and then call `hasShrunk`. */
  mustShrink = false;
  readonly #settings: JobSettings;
  readonly #waits: Waits;
  readonly #buffers = new Set<LeasedBuffer | HiddenBuffer>();
  #account: Account | undefined;
  #reservedBytes = 0;
  #isFrozen = false;

  constructor(settings: JobSettings, waits: Waits) {
    this.#settings = settings;
    this.#waits = waits;
    this.floorBytes = settings.minByteSize;
  }

  /** @throws `ERR_OFFHEAP_CLOSED` */
  open(): void {
    const { manager, name } = this.#settings;
    this.#account = manager?.[openAccount](name);
    this.#account?.setReclaimer(this);
  }

  /** How much the job may hold in all. With a manager, these four can change at any `await`. */
  get shareBytes(): number {
    const { byteSize, minByteSize } = this.#settings;
    return this.#account ? Math.max(this.#account.share().readyBytes, minByteSize) : byteSize;
  }

  /** How much it could hold once the others had no more than their share. */
  get fairBytes(): number {
    return this.#account?.share().fairBytes ?? this.#settings.byteSize;
  }

  /** How much more it may allocate now. */
  get availableBytes(): number {
    return Math.max(this.shareBytes, this.chargedBytes) - this.usedBytes;
  }

  /** How much it could hold with no regard for shares: now, or once the others had spilled. */
  mostBytes(when: 'now' | 'later'): number {
    const more = this.#account?.obtainableBytes(when === 'now' ? 'evictable' : 'spillable');
    return more === undefined ? this.#settings.byteSize : this.chargedBytes + more;
  }

  /**
   * Keeps `byteSize` bytes of a manager's budget for this job, in use or not, until the next call.
   * @throws `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_CLOSED`
   */
  reserve(byteSize: number): void {
    this.#charge(Math.max(byteSize, this.usedBytes));
    this.#reservedBytes = byteSize;
  }

  /** As `reserve`, but returns false if there is no room. */
  tryReserve(byteSize: number): boolean {
    const missing = byteSize - this.chargedBytes;
    if (byteSize > this.#settings.byteSize) return false;
    if (missing > 0 && this.#account) {
      if (!this.#account.tryCharge(missing, 'evictable')) return false;
      this.chargedBytes = byteSize;
    }
    this.reserve(byteSize);
    return true;
  }

  /**
   * As `reserve`, but waits for as long as other holders can spill enough. It does not wait for
   * them to end, as they may be waiting for this job. False if `mustShrink` was set meanwhile.
   */
  async require(byteSize: number): Promise<boolean> {
    const account = this.#account;
    let isReserved = false;
    const isOver = (): boolean =>
      (isReserved = this.tryReserve(byteSize)) || byteSize > this.mostBytes('later');
    if (account) await this.#waitUntil(account, isOver, () => byteSize - this.chargedBytes);
    if (!isReserved && this.mustShrink) return false;
    this.reserve(byteSize);
    return true;
  }

  /** Whether the job has much less than its fair share, so that `claimShare` may help. */
  get isBelowShare(): boolean {
    return this.#account !== undefined && this.shareBytes < this.fairBytes / 2;
  }

  /** Has those with more than their share spill, and waits for that. True if it has helped. */
  async claimShare(): Promise<boolean> {
    const account = this.#account!;
    const before = this.shareBytes;
    const isOver = (): boolean => !this.isBelowShare || !account.claimShare();
    await this.#waitUntil(account, isOver, () => 0);
    return this.shareBytes > before;
  }

  reclaimableBytes(): number {
    return this.#isFrozen ? 0 : Math.max(this.chargedBytes - this.floorBytes, 0);
  }

  /** Spilling a part costs nearly as much as spilling all, so the size asked for plays no part. */
  reclaim(): void {
    if (this.mustShrink) return;
    this.mustShrink = true;
    queueMicrotask(() => this.#waits.wake());
  }

  hasShrunk(): void {
    if (!this.mustShrink) return;
    this.mustShrink = false;
    this.#account?.offer();
  }

  /** While it is frozen, the job can give nothing back, and nobody counts on it. */
  setFrozen(isFrozen: boolean): void {
    if (isFrozen === this.#isFrozen) return;
    this.#isFrozen = isFrozen;
    if (isFrozen) this.mustShrink = false;
    this.#account?.offer();
  }

  /** @throws `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`, `ERR_OFFHEAP_CLOSED` */
  allocate(byteSize: number): LeasedBuffer {
    const { name } = this.#settings;
    return this.#admit(byteSize, () => new LeasedBuffer(byteSize, { name }, this.#forget));
  }

  /** As `allocate`, for large bytes that mostly native code uses. `byteSize` is not 0. */
  allocateHidden(byteSize: number): HiddenBuffer {
    return this.#admit(byteSize, () => new HiddenBuffer(byteSize, this.#forget));
  }

  /** Frees every buffer and gives the whole budget back. */
  close(): void {
    // One refund for all: a waiter must never see memory that is neither free nor reclaimable.
    this.#reservedBytes = this.chargedBytes;
    for (const buffer of this.#buffers) buffer.free();
    this.reserve(0);
  }

  /** Checks `isOver` whenever bytes come back, before whoever gave them can take them again. */
  async #waitUntil(account: Account, isOver: () => boolean, wanted: () => number): Promise<void> {
    if (isOver()) return;
    let look!: () => void;
    const over = new Promise<void>((resolve) => {
      look = () => (isOver() ? resolve() : account.watch(look, wanted()));
    });
    account.watch(look, wanted());
    try {
      await this.#waits.wait(over);
    } finally {
      account.unwatch(look);
    }
  }

  #admit<Made extends LeasedBuffer | HiddenBuffer>(byteSize: number, make: () => Made): Made {
    const used = this.usedBytes + byteSize;
    this.#charge(Math.max(this.#reservedBytes, used));
    try {
      const buffer = make();
      this.#buffers.add(buffer);
      this.usedBytes = used;
      this.peakBytes = Math.max(this.peakBytes, used);
      return buffer;
    } catch (error) {
      this.reserve(this.#reservedBytes);
      throw error;
    }
  }

  readonly #forget = (buffer: LeasedBuffer | HiddenBuffer): void => {
    if (!this.#buffers.delete(buffer)) return;
    this.usedBytes -= buffer.byteSize;
    this.reserve(this.#reservedBytes);
  };

  #charge(total: number): void {
    const { name, byteSize } = this.#settings;
    const change = total - this.chargedBytes;
    if (this.#account === undefined && total > byteSize) {
      const error = limit(
        `The ${name} needs ${showBytes(total)} at once, but its budget is ` +
          `${showBytes(byteSize)}; raise the memory option`,
      );
      throw reportRefusal(error, name, total, byteSize);
    }
    if (change > 0) this.#account?.charge(change);
    this.chargedBytes = total;
    if (change < 0) this.#account?.refund(-change);
  }
}
