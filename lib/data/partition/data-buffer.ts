import { checkInteger } from '../../checks';
import '../../dispose';
import { closed, misuse } from '../../errors';
import { HashStore } from './hash-store';
import {
  bytesOf,
  checkCopied,
  refusePartition,
  refuseRange,
  type PartitionSettings,
  partitionSettingsOf,
  readOrderOf,
} from './options';
import { SortStore } from './sort-store';
import type { Store } from './store';
import type { DataBufferOptions, PartitionBytes, PartitionPage } from './types';

const KEY = Symbol('DataBuffer');

const enum State {
  Writing,
  Reading,
  Released,
}

/**
 * Collects records for many partitions in a fixed number of pages, and returns them partition by
 * partition. It is written to until `finish()`, and then read until `reset()`.
 *
 * A call throws `ERR_OFFHEAP_INVALID_ARGUMENT`, also in the wrong one of those two phases, or
 * `ERR_OFFHEAP_CLOSED` after `release()`. Making a buffer can throw `ERR_OFFHEAP_LIMIT` or
 * `ERR_OFFHEAP_OUT_OF_MEMORY`. So can `read` and `reset`, when they replace a page that is pinned.
 */
export class DataBuffer {
  readonly #store: Store;
  readonly #partitionCount: number;
  readonly #readOrder: Int32Array | undefined;
  #state = State.Writing;
  #readPosition = 0;
  #recordCount = 0;
  #byteSize = 0;
  #readByteSize = 0;

  private constructor(
    key: symbol,
    options: DataBufferOptions,
    minPageCount: number,
    Kind: new (settings: PartitionSettings) => Store,
  ) {
    if (key !== KEY) throw misuse('Use DataBuffer.sortBased() or DataBuffer.hashBased()');
    const settings = partitionSettingsOf(options, 'readOrder', minPageCount);
    const { readOrder } = options;
    this.#partitionCount = settings.partitionCount;
    if (readOrder !== undefined) this.#readOrder = readOrderOf(readOrder, this.#partitionCount);
    this.#store = new Kind(settings);
  }

  /**
   * Makes a buffer for many partitions in few pages: at least two. Each record takes 16 bytes more
   * than its own, and is copied again when it is read, into one page that is kept for that. A page
   * from `read` is valid until the next `read`.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  static sortBased(options: DataBufferOptions): DataBuffer {
    return new DataBuffer(KEY, options, 2, SortStore);
  }

  /**
   * Makes a buffer for more pages than partitions. A page holds one partition, and is read with no copy. A page
   * from `read` is valid until `reset` or `release`.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  static hashBased(options: DataBufferOptions): DataBuffer {
    return new DataBuffer(KEY, options, 1, HashStore);
  }

  /** The number of records and events stored since the last reset. */
  get recordCount(): number {
    return this.#recordCount;
  }

  /** The bytes of the records and events stored since the last reset. */
  get byteSize(): number {
    return this.#byteSize;
  }

  /** The stored bytes that `read` has not returned yet. */
  get remainingBytes(): number {
    return this.#byteSize - this.#readByteSize;
  }

  /** True from `finish()` until `reset()` or `release()`. */
  get isFinished(): boolean {
    return this.#state === State.Reading;
  }

  /** False after `release()`. */
  get isAlive(): boolean {
    return this.#state !== State.Released;
  }

  /**
   * Stores a copy of a record, whole or not at all.
   * @returns True if it was stored. False from an empty buffer means that it never will be.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_MAPPED_FILE`
   */
  append(partition: number, record: PartitionBytes): boolean;
  append(partition: number, record: PartitionBytes, start?: unknown, end?: unknown): boolean {
    refuseRange(start, end);
    return this.#append(partition, record, false);
  }

  /**
   * Stores a copy of an event: bytes that are read back in a page of their own, marked `isEvent`.
   * @returns True if it was stored, and false if there is no room for all of it.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_MAPPED_FILE`
   */
  appendEvent(partition: number, event: PartitionBytes): boolean;
  appendEvent(partition: number, event: PartitionBytes, start?: unknown, end?: unknown): boolean {
    refuseRange(start, end);
    return this.#append(partition, event, true);
  }

  /** Ends the writing, and starts the reading. Safe to repeat. */
  finish(): void {
    this.#checkAlive();
    if (this.#state === State.Writing) this.#store.finish();
    this.#state = State.Reading;
  }

  /**
   * Returns the next page, or undefined after the last. A partition with no record has no page.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` before `finish()`, `ERR_OFFHEAP_CLOSED`, and
   * `ERR_OFFHEAP_LIMIT` if the previous page is pinned and the budget has no room for another.
   */
  read(): PartitionPage | undefined;
  read(partition?: unknown): PartitionPage | undefined {
    refusePartition('read()', partition, 'choose the order with the readOrder option');
    if (this.#state !== State.Reading) throw this.#refusal('Call finish() before read()');
    for (; this.#readPosition < this.#partitionCount; this.#readPosition++) {
      const page = this.#store.read(this.#readOrder?.[this.#readPosition] ?? this.#readPosition);
      if (page === undefined) continue;
      this.#readByteSize += page.segment.byteSize;
      return page;
    }
    return undefined;
  }

  /** Yields the pages that `read` would return. */
  *[Symbol.iterator](): IterableIterator<PartitionPage> {
    for (let page = this.read(); page !== undefined; page = this.read()) yield page;
  }

  /** Drops all records, read or not, invalidates the pages that were read, and starts the writing again. */
  reset(): void {
    this.#checkAlive();
    this.#store.reset();
    this.#state = State.Writing;
    this.#readPosition = this.#recordCount = this.#byteSize = this.#readByteSize = 0;
  }

  /** Invalidates the pages that were read, and frees the memory. Safe to repeat. */
  release(): void {
    this.#state = State.Released;
    this.#store.free();
  }

  /** Calls `release()`, for `using`. */
  [Symbol.dispose](): void {
    this.release();
  }

  #append(partition: number, source: PartitionBytes, isEvent: boolean): boolean {
    const bytes = bytesOf(source);
    const byteSize = bytes.length;
    checkInteger('partition', partition, 0, this.#partitionCount - 1);
    if (this.#state !== State.Writing) throw this.#refusal('Call reset() to append after finish()');
    if (!this.#store.append(partition, bytes, byteSize, isEvent)) return false;
    if (bytes !== source) checkCopied(source, this);
    this.#recordCount++;
    this.#byteSize += byteSize;
    return true;
  }

  #checkAlive(): void {
    if (!this.isAlive) throw closed('The DataBuffer has been released; make a new one');
  }

  #refusal(message: string): Error {
    this.#checkAlive();
    return misuse(message);
  }
}
