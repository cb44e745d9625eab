import { codedError } from '../../errors';
import type { Cursor } from '../../schema/cursor';
import type { ItemCodec } from '../../schema/item/item-codec';
import { closedError, type Ledger } from '../base/ledger';
import { keepingStage, numbers, release, stageEntry, stageKey, Word, words } from '../base/scratch';
import { native, type PutMode, Slot, Status, VARIABLE } from './native';
import type { Contents } from './types';

const { tableClear, tableCount, tableDelete, tableGet, tableHas, tableMakeRoom, tablePut } = native;

const CLOSED_ID = -1;

export const sizeOf = (codec: ItemCodec): number => (codec.isFixed ? codec.minByteSize : VARIABLE);

export function systemRefusal(label: string): Error {
  const message = `The system refused memory for the ${label}; free some, or set a byteLimit`;
  return codedError(RangeError, 'ERR_OFFHEAP_OUT_OF_MEMORY', message);
}

/**
 * This thread's side of a native hash table. An operation first stages its items, which may run user
 * code, and only then looks at the table. Subclasses decide who pays for its memory.
 */
export abstract class Table {
  readonly keys: ItemCodec;
  readonly values: ItemCodec;
  /** The map or set that wraps this table. */
  owner: object | undefined = undefined;
  /** What the addon last reported that it holds, or NaN to have the next report acted on. */
  protected knownByteSize = 0;
  private saves = 0;
  private knownGains = 0;

  protected constructor(
    readonly contents: Contents,
    readonly name: string | undefined,
    readonly label: string,
    public id: number,
  ) {
    this.keys = contents.keys;
    this.values = contents.values;
  }

  abstract readonly isShared: boolean;
  protected abstract readonly ledger: Ledger | undefined;

  /** The addon now holds `byteSize` bytes. It must not throw. */
  protected abstract account(byteSize: number): void;

  /** Lets the table grow to `byteSize` bytes in all, if its budget has room for that. */
  protected abstract tryGrow(byteSize: number): boolean;

  /** As `tryGrow`, but throws `ERR_OFFHEAP_LIMIT`. */
  protected abstract growOrRefuse(byteSize: number): void;

  get isOpen(): boolean {
    return this.id !== CLOSED_ID;
  }

  check(): void {
    if (this.id === CLOSED_ID) throw closedError(this.label);
  }

  close(): void {
    if (!this.isOpen) return;
    native.releaseTable(this.id);
    this.id = CLOSED_ID;
    if (this.saves === 0) this.ledger?.close();
  }

  /** Keeps the table's memory charged until `save`, which holds some of it, has settled. */
  async chargeUntil(save: Promise<void>): Promise<void> {
    this.saves++;
    try {
      await save;
    } finally {
      this.saves--;
      if (this.measure() === undefined && this.saves === 0) this.ledger?.close();
    }
  }

  stageKey(key: unknown): Cursor {
    this.check();
    return stageKey(this.keys, key);
  }

  stageEntry(key: unknown, value: unknown): Cursor {
    this.check();
    return stageEntry(this.keys, key, this.values, value);
  }

  has(key: unknown): boolean {
    this.stageKey(key);
    words[Word.Target] = this.id;
    tableHas();
    return this.answer();
  }

  get(key: unknown): unknown {
    const cursor = this.stageKey(key);
    return this.find(cursor) ? this.found(cursor) : undefined;
  }

  /** Has the addon copy the staged key's value to the end of what is staged. */
  find(cursor: Cursor): boolean {
    words[Word.Target] = this.id;
    tableGet();
    if (words[Word.Status] !== (Status.NeedsRoom as number)) return this.answer();
    cursor.tail = words[Word.KeySize] + words[Word.ValueSize];
    if (!cursor.reach(cursor.tail + words[Word.ReplySize])) throw systemRefusal(this.label);
    return this.find(release(cursor));
  }

  /** The value after `find`. */
  found(cursor: Cursor): unknown {
    const start = words[Word.KeySize] + words[Word.ValueSize];
    return this.values.decode(cursor, start, start + words[Word.ReplySize]);
  }

  /** Stores the staged entry, and returns whether the mode allowed it. */
  put(cursor: Cursor, mode: PutMode): boolean {
    words[Word.Mode] = mode;
    words[Word.Target] = this.id;
    tablePut();
    return this.isSettled() ? this.answer() : this.settle(cursor, tablePut);
  }

  delete(key: unknown): boolean {
    const cursor = this.stageKey(key);
    words[Word.Target] = this.id;
    tableDelete();
    return this.isSettled() ? this.answer() : this.settle(cursor, tableDelete);
  }

  clear(): void {
    this.run(tableClear);
    this.account(numbers[Slot.ByteSize]);
  }

  get size(): number {
    words[Word.Target] = this.id;
    tableCount();
    this.answer();
    return numbers[Slot.Count];
  }

  /** The sizes now, or undefined once the table is closed. It also brings the budget up to date. */
  measure(): { size: number; byteSize: number } | undefined {
    words[Word.Target] = this.id;
    tableCount();
    if (words[Word.Status] === (Status.Closed as number)) return void this.close();
    const sizes = { size: numbers[Slot.Count], byteSize: numbers[Slot.ByteSize] };
    this.account(sizes.byteSize);
    return sizes;
  }

  /** Gets the table the `byteSize` bytes in all that it was refused, or makes it need fewer. */
  provide(byteSize: number): void {
    if (this.tryGrow(byteSize) || this.makeRoom()) return;
    this.growOrRefuse(byteSize);
  }

  /** What the last operation answered. */
  answer(): boolean {
    const status: Status = words[Word.Status];
    if (status === Status.Yes) return true;
    if (status === Status.No) return false;
    if (status !== Status.Closed) throw systemRefusal(this.label);
    this.close();
    throw closedError(this.label);
  }

  private isSettled(): boolean {
    const needsMemory = words[Word.Status] === (Status.NeedsMemory as number);
    return numbers[Slot.ByteSize] === this.knownByteSize && !needsMemory;
  }

  private run(operation: () => void): void {
    words[Word.Target] = this.id;
    operation();
    this.answer();
  }

  /** Whether a refused change may fit now. Another thread may have made the room since the refusal. */
  private makeRoom(): boolean {
    this.run(tableMakeRoom);
    const hasGained = numbers[Slot.Count] !== this.knownGains;
    this.knownGains = numbers[Slot.Count];
    this.account(numbers[Slot.ByteSize]);
    return hasGained;
  }

  /** Ends a change that needs memory, or that took or freed some. */
  private settle(cursor: Cursor, operation: () => void): boolean {
    try {
      while (words[Word.Status] === (Status.NeedsMemory as number)) {
        keepingStage(cursor, () => this.provide(numbers[Slot.Needed]));
        words[Word.Target] = this.id;
        operation();
      }
    } catch (error) {
      this.measure();
      throw error;
    }
    if (words[Word.Status] !== (Status.Closed as number)) {
      keepingStage(cursor, () => this.account(numbers[Slot.ByteSize]));
    }
    return this.answer();
  }
}
