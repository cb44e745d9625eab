import { limit, showBytes, wrongThread } from '../../errors';
import { reportRefusal } from '../../tracking/diagnostics';
import { closeRecord, records } from '../../tracking/records';
import type { Account } from '../account';
import type { Scope } from '../lifetime/scope';
import { afterGroupEnds, type GroupKey, type Membership } from '../sharing/membership';
import { SparePages } from './spare-pages';

/** A budget is charged for the pages that allocations reach, not for blocks, which are lazy. */
const CHARGE_UNIT = 4096;

const roundUp = (bytes: number): number => Math.ceil(bytes / CHARGE_UNIT) * CHARGE_UNIT;

/** The same for every thread of a shared arena. */
export interface QuotaSettings {
  readonly label: string;
  readonly byteLimit?: number;
  /** The tracker's record, or 0. */
  readonly recordId: number;
  readonly hasBudget: boolean;
  /** Whether each allocation is charged to a budget, which only one thread has. */
  readonly paysAsItGoes: boolean;
}

/** Counts an arena's allocations against its limit, its budget and its record in the tracker. */
export class Quota {
  private allocatedBytes = 0;
  private sharedCount: BigInt64Array | undefined;
  private groupKey: GroupKey | undefined;
  private paddedBytes = 0;
  chargedBytes = 0;
  /** There if the arena is on a budget, in any thread. */
  readonly sparePages: SparePages | undefined;

  constructor(
    readonly settings: QuotaSettings,
    private readonly account?: Account,
  ) {
    if (settings.hasBudget) this.sparePages = new SparePages();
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

  /**
   * Calls `take` once the budget has room for an allocation of `byteSize`, which takes up
   * `footprint()`. What waiting cannot cure is refused at once.
   */
  whenRoom<T>(
    byteSize: number,
    footprint: () => number,
    take: () => T,
    signal?: AbortSignal,
  ): T | Promise<T> {
    const { account } = this;
    if (account === undefined || !this.settings.paysAsItGoes) return take();
    const charge = (): number => roundUp(this.paddedBytes + footprint()) - this.chargedBytes;
    // The arena gives nothing back before it closes, so its own bytes are never worth waiting for.
    const check = (): number => {
      const mostBytes = account.limitBytes - this.chargedBytes;
      if (charge() > mostBytes) throw account.refusal(charge(), mostBytes);
      return charge();
    };
    this.count(byteSize);
    this.count(-byteSize);
    return check() === 0 ? take() : account.whenRoom(check, take, signal);
  }

  rejectWaiters(scope: Scope): void {
    this.account?.rejectWaiters(() => scope.closedError());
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
    this.sparePages?.release();
    afterGroupEnds(this.groupKey, () => this.chargeUpTo(0));
  }

  close(): void {
    this.sharedCount = undefined;
    this.sparePages?.release();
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
    const error = limit(
      `The ${this.settings.label} cannot allocate ${showBytes(bytes)}: it holds ${showBytes(used)} ` +
        `of its limit of ${showBytes(byteLimit)}, with ${showBytes(byteLimit - used)} left; ` +
        'raise byteLimit, or use shorter-lived arenas',
    );
    throw reportRefusal(error, this.settings.label, bytes, byteLimit);
  }

  private pay(paddedBytes: number): void {
    if (!this.settings.paysAsItGoes) return;
    if (this.account === undefined) {
      throw wrongThread(
        `The ${this.settings.label} is charged to another thread's MemoryManager; ` +
          'give it a byteLimit, which is reserved in advance for all threads',
      );
    }
    if (paddedBytes > this.paddedBytes) this.chargeUpTo(roundUp(paddedBytes));
    this.paddedBytes = paddedBytes;
    this.chargeUpTo(roundUp(paddedBytes));
  }

  private chargeUpTo(bytes: number): void {
    const change = bytes - this.chargedBytes;
    if (change === 0 || this.account === undefined) return;
    if (change > 0) this.account.charge(change);
    // A refund serves waiters, and one of them may be this arena's.
    this.chargedBytes = bytes;
    if (change < 0) this.account.refund(-change);
  }
}
