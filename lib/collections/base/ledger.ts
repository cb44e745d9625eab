import { closed, limit, misuse, showBytes } from '../../errors';
import { type Account, openAccount } from '../../memory/account';
import { reportLeak, reportRefusal } from '../../tracking/diagnostics';
import { closeRecord, isTracking, openRecord, records } from '../../tracking/records';
import type { CollectionSettings } from './options';

const dropped = new FinalizationRegistry<() => void>((cleanUp) => cleanUp());

/** Names a collection in messages: `map "users"`. */
export function labelOf(kind: string, name: string | undefined): string {
  return name === undefined ? kind : `${kind} "${name}"`;
}

export function closedError(label: string): Error {
  return closed(`The ${label} is closed; make a new one`);
}

/** The error for a collection that holds `heldBytes`, and would need `byteSize` in all. */
export function overLimit(
  label: string,
  byteSize: number,
  heldBytes: number,
  byteLimit: number,
): Error {
  const error = limit(
    `The ${label} needs ${showBytes(byteSize - heldBytes)} more, but holds ` +
      `${showBytes(heldBytes)} of its limit of ${showBytes(byteLimit)}; ` +
      'remove entries, or raise byteLimit',
  );
  return reportRefusal(error, label, byteSize - heldBytes, byteLimit);
}

/** Counts one collection's memory against its limit, its budget and its record in the tracker. */
export class Ledger {
  readonly label: string;
  readonly name: string | undefined;
  readonly byteLimit: number;
  readonly account: Account | undefined;
  /** The tracker's record, or 0. */
  readonly recordId: number;
  /** What has been counted. */
  byteSize = 0;

  /** `kind` is a noun such as `map` or `shared set`. Call `close` if the collection fails to open. */
  constructor(kind: string, { name, byteLimit, memory }: CollectionSettings) {
    this.label = labelOf(kind, name);
    this.name = name;
    this.byteLimit = byteLimit;
    this.account = memory?.[openAccount](this.label);
    this.account?.hasRoomFor(0);
    this.recordId = isTracking() ? openRecord(this.label, 0) : 0;
  }

  /** Whether `resize(byteSize)` would pass without asking anybody to give memory back. */
  hasRoomFor(byteSize: number): boolean {
    const { account } = this;
    if (byteSize > Math.min(this.byteLimit, account?.limitBytes ?? Infinity)) return false;
    return account === undefined || account.hasRoomFor(Math.max(byteSize - this.byteSize, 0));
  }

  /**
   * Counts `byteSize` bytes in all. Other holders of the budget, and subscribers, may run meanwhile.
   * @throws `ERR_OFFHEAP_LIMIT`, or `ERR_OFFHEAP_CLOSED` for a closed budget; only when growing.
   */
  resize(byteSize: number): void {
    const change = byteSize - this.byteSize;
    if (change === 0) return;
    if (change > 0) {
      if (byteSize > this.byteLimit) {
        throw overLimit(this.label, byteSize, this.byteSize, this.byteLimit);
      }
      this.account?.charge(change);
    }
    this.byteSize += change;
    if (this.recordId !== 0) records.resize(this.recordId, change);
    if (change < 0) this.account?.refund(-change);
  }

  /**
   * Charges the whole limit now, for a shared collection, which keeps its own record up to date.
   * @throws `ERR_OFFHEAP_LIMIT`, or `ERR_OFFHEAP_INVALID_ARGUMENT` for a budget and no limit.
   */
  reserveLimit(): void {
    if (this.account === undefined) return;
    if (this.byteLimit === Infinity) {
      throw misuse(
        `A ${this.label} needs a byteLimit to use a MemoryManager, which only one thread ` +
          'can use; the whole limit is reserved in advance',
      );
    }
    this.account.charge(this.byteLimit);
    this.byteSize = this.byteLimit;
  }

  /**
   * If `owner` is collected before `close`, reports the leak and calls `free`, which must not refer
   * to `owner`. `free` calls `refund` once the memory is gone. The record stays, for the report.
   */
  watch(owner: object, free: (refund: () => void) => void): void {
    const cleanUp = (): void => {
      reportLeak(this.label, this.byteSize);
      free(() => this.#refundAll());
    };
    dropped.register(owner, cleanUp, this);
  }

  /** Gives everything back. Safe to repeat. */
  close(): void {
    dropped.unregister(this);
    closeRecord(this.recordId);
    this.#refundAll();
  }

  #refundAll(): void {
    const { byteSize } = this;
    this.byteSize = 0;
    if (byteSize > 0) this.account?.refund(byteSize);
  }
}
