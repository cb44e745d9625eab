import { limit, showBytes, wrongThread } from '../../errors';
import { closeRecord, records } from '../../tracking/records';
import type { Account } from '../account';
import { afterGroupEnds, type GroupKey, type Membership } from '../sharing/membership';

/** A budget is charged for the pages that allocations reach, not for blocks, which are lazy. */
const CHARGE_UNIT = 4096;

/** The same for every thread of a shared arena. */
export interface QuotaSettings {
  readonly label: string;
  readonly byteLimit?: number;
  /** The tracker's record, or 0. */
  readonly recordId: number;
  /** Whether each allocation is charged to a budget, which only one thread has. */
  readonly paysAsItGoes: boolean;
}

/** Counts an arena's allocations against its limit, its budget and its record in the tracker. */
export class Quota {
  private allocatedBytes = 0;
  private sharedCount: BigInt64Array | undefined;
  private groupKey: GroupKey | undefined;
  private paddedBytes = 0;
  private chargedBytes = 0;

  constructor(
    readonly settings: QuotaSettings,
    private readonly account?: Account,
  ) {
    if (!settings.paysAsItGoes) this.chargeUpTo(settings.byteLimit ?? 0);
  }

  /** Counts against the limit together with other threads from now on. */
  share({ counter, key }: Membership): void {
    this.groupKey = key;
    Atomics.add(counter, 0, BigInt(this.allocatedBytes));
    this.sharedCount = counter;
  }

  /** Counts `byteSize` bytes that take up `paddedSize`; or throws, having counted nothing. */
  admit(byteSize: number, paddedSize: number): void {
    this.count(byteSize);
    try {
      this.pay(this.paddedBytes + paddedSize);
    } catch (error) {
      this.count(-byteSize);
      throw error;
    }
  }

  /** Undoes `admit`. */
  revoke(byteSize: number, paddedSize: number): void {
    this.count(-byteSize);
    this.pay(this.paddedBytes - paddedSize);
  }

  /** Adds to the tracker's record alone. */
  record(byteSize: number): void {
    if (this.settings.recordId !== 0) records.resize(this.settings.recordId, byteSize);
  }

  /** For an arena that was dropped: gives the budget back, and leaves the record to be reported. */
  abandon(): void {
    afterGroupEnds(this.groupKey, () => this.chargeUpTo(0));
  }

  close(): void {
    this.sharedCount = undefined;
    this.chargeUpTo(0);
    closeRecord(this.settings.recordId);
  }

  private count(bytes: number): void {
    const { sharedCount, settings } = this;
    if (settings.byteLimit === undefined) return;
    if (sharedCount === undefined) {
      this.checkLimit(this.allocatedBytes, bytes, settings.byteLimit);
      this.allocatedBytes += bytes;
      return;
    }
    for (let seen = Atomics.load(sharedCount, 0); ;) {
      this.checkLimit(Number(seen), bytes, settings.byteLimit);
      const found = Atomics.compareExchange(sharedCount, 0, seen, seen + BigInt(bytes));
      if (found === seen) return;
      seen = found;
    }
  }

  private checkLimit(used: number, bytes: number, byteLimit: number): void {
    if (bytes <= byteLimit - used) return;
    throw limit(
      `The ${this.settings.label} cannot allocate ${showBytes(bytes)}: it holds ${showBytes(used)} ` +
        `of its limit of ${showBytes(byteLimit)}, with ${showBytes(byteLimit - used)} left; ` +
        'raise byteLimit, or use shorter-lived arenas',
    );
  }

  private pay(paddedBytes: number): void {
    if (!this.settings.paysAsItGoes) return;
    if (this.account === undefined) {
      throw wrongThread(
        `The ${this.settings.label} draws on another thread's MemoryManager; ` +
          'give it a byteLimit, which is reserved in advance for all threads',
      );
    }
    this.chargeUpTo(Math.ceil(paddedBytes / CHARGE_UNIT) * CHARGE_UNIT);
    this.paddedBytes = paddedBytes;
  }

  private chargeUpTo(bytes: number): void {
    if (bytes > this.chargedBytes) this.account?.charge(bytes - this.chargedBytes);
    else if (bytes < this.chargedBytes) this.account?.refund(this.chargedBytes - bytes);
    this.chargedBytes = bytes;
  }
}
