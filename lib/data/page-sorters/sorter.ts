import { checkInteger, checkOptions } from '../../checks';
import '../../dispose';
import { closed, invalidType, limit, misuse, outOfBounds, show, showBytes } from '../../errors';
import { ExtentKind } from '../../memory/blocks/extent';
import { SpanPin } from '../../memory/lifetime/pin';
import { checkIntact } from '../../memory/lifetime/span';
import { type MemorySegment, segmentInternals } from '../../memory/segment/segment';
import type { Cursor } from '../../schema/cursor';
import { type RecordFormat, recordFormatOf } from '../../schema/format';
import { type Key, keyOf } from '../../schema/key';
import { Stage } from '../../schema/stage';
import type { KeyOptions } from '../../schema/types';
import { Job } from '../job/job';
import type { Handle, Task } from '../job/native';
import { settingsOf } from '../job/options';
import type { RunOptions } from '../job/types';
import { PagedOutput } from '../pages/output';
import { PageList } from '../pages/page-list';
import { SerializedOrder } from './serialized-order';

/** The options of a `FixedLengthRecordSorter`, and those that it shares with the other sorter. */
export interface SorterOptions<Value = Record<string, unknown>, Input = Value> extends KeyOptions<
  Value,
  Input
> {
  /** Segments of native memory, all of one size. They stay the caller's to release. */
  readonly pages: Iterable<MemorySegment>;
}

/** @internal How one kind of sorter keeps its records. Each has a slot, and slots are sorted. */
export interface Storage {
  readonly slotByteSize: number;
  /** The bytes in use besides the slots. */
  readonly extraBytes: number;
  /** Stores a record, given where its slot goes. False if there is no room. */
  append(slot: number, count: number, record: Cursor, byteSize: number): boolean;
  /** Copies the record of a slot to `stage`, and returns its size. */
  load(slot: number, stage: Stage): number;
  sort(job: Handle<'job'>, pages: Uint8Array[], count: number): Task;
  reset(): void;
}

/** @internal */
export type OpenStorage = (list: PageList, format: RecordFormat, key: Key) => Storage;

/** Native code counts slots in 32 bits. */
const MAX_SIZE = 2 ** 32 - 1;

/**
 * Sorts as many records as fit in the caller's pages. Positions count records from 0.
 *
 * A method throws `ERR_OFFHEAP_OUT_OF_BOUNDS` for a position with no record, `ERR_OFFHEAP_CLOSED`
 * after `close` or if a page that it needs has been released, and `ERR_OFFHEAP_INVALID_ARGUMENT`
 * while `sort` is at work.
 */
export abstract class InMemorySorter<Value, Input = Value> implements Iterable<Value> {
  readonly #list: PageList;
  readonly #format: RecordFormat<Value>;
  readonly #storage: Storage;
  readonly #order: SerializedOrder;
  readonly #slotsInPage: number;
  readonly #stage = new Stage();
  readonly #otherStage = new Stage();
  #size = 0;
  #sorting: Job | undefined;
  #isClosed = false;

  /** @internal */
  protected constructor(options: SorterOptions<Value, Input>, openStorage: OpenStorage) {
    this.#format = recordFormatOf(options.schema);
    const key = keyOf(this.#format, options.by, 'by');
    const list = (this.#list = new PageList(options.pages));
    list.checkWritable(0, list.byteSize);
    if (
      list.pages.some((page) => segmentInternals.spanOf(page).extent.kind === ExtentKind.Wrapped)
    ) {
      throw misuse('A sorter needs native pages; take them from a MemoryManager or an arena');
    }
    this.#order = new SerializedOrder(key);
    this.#storage = openStorage(list, this.#format, key);
    const { slotByteSize } = this.#storage;
    this.#slotsInPage = Math.floor(list.pageSize / slotByteSize);
    if (this.#slotsInPage === 0) {
      throw misuse(
        `This sorter needs pages of at least ${showBytes(slotByteSize)}; ` +
          `these have ${showBytes(list.pageSize)}`,
      );
    }
  }

  /** How many records it holds. */
  get size(): number {
    return this.#size;
  }

  /** The size of all its pages, in bytes. */
  get capacityBytes(): number {
    return this.#list.byteSize;
  }

  /** The bytes that the records take in the pages, including their index. */
  get occupiedBytes(): number {
    return this.#size * this.#storage.slotByteSize + this.#storage.extraBytes;
  }

  /**
   * Adds a record at the end.
   * @returns True if it was stored, false if the sorter is full.
   * @throws `ERR_OFFHEAP_INVALID_RECORD`, or `ERR_OFFHEAP_LIMIT` if it is empty and has no room.
   */
  write(record: Input): boolean {
    const byteSize = this.#stage.encode(this.#format, record, this.#size);
    this.#checkIdle();
    const size = this.#size;
    const slot = this.#slotAt(size);
    const hasSlot = slot < this.#list.byteSize && size < MAX_SIZE;
    if (hasSlot && this.#storage.append(slot, size, this.#stage.cursor, byteSize)) {
      this.#size++;
      return true;
    }
    if (size > 0) return false;
    throw limit(
      `A record of ${showBytes(byteSize)} does not fit, with its key, in a sorter of ` +
        `${showBytes(this.capacityBytes)}; give it more pages`,
    );
  }

  /** Returns a copy of the record at `position`, counted from 0. @throws `ERR_OFFHEAP_OUT_OF_BOUNDS` */
  get(position: number): Value {
    this.#load(position, this.#stage);
    return this.#stage.decode(this.#format);
  }

  /** Returns -1, 0 or 1 as the record at position `a` sorts before, with or after the one at `b`. */
  compare(a: number, b: number): -1 | 0 | 1 {
    return this.#order.compare(a, b, this.#load);
  }

  /** Exchanges the records at positions `a` and `b`. @throws `ERR_OFFHEAP_OUT_OF_BOUNDS` */
  swap(a: number, b: number): void {
    const list = this.#list;
    const { slotByteSize } = this.#storage;
    const [first, second] = [this.#checkedSlotAt(a), this.#checkedSlotAt(b)];
    const [x, y] = [this.#stage.fit(slotByteSize), this.#otherStage.fit(slotByteSize)];
    list.read(first, x.view, slotByteSize);
    list.read(second, y.view, slotByteSize);
    list.write(first, y.view, 0, slotByteSize);
    list.write(second, x.view, 0, slotByteSize);
  }

  /**
   * Sorts off the event loop, with the pages pinned. Equal records end up in the order that they
   * were written in. After an abort all the records are there, in no useful order.
   */
  async sort(options: Pick<RunOptions, 'threads' | 'signal'> = {}): Promise<void> {
    checkOptions(options, ['threads', 'signal']);
    const job = new Job(settingsOf('sort', 0, options, []), {});
    this.#checkIdle();
    this.#sorting = job;
    const pins: SpanPin[] = [];
    try {
      job.open();
      const spans = this.#list.pages.map((page) => segmentInternals.spanOf(page));
      for (const span of spans) pins.push(new SpanPin(span));
      job.afterEachTask(() => spans.forEach(checkIntact));
      const pages = pins.map((pin) => pin.bytes);
      await job.task((handle) => this.#storage.sort(handle, pages, this.#size));
    } finally {
      await job.close();
      for (const pin of pins) pin.release();
      this.#sorting = undefined;
    }
  }

  /** Yields a copy of each record in its present order. Call `sort()` first for sorted order. */
  *[Symbol.iterator](): IterableIterator<Value> {
    this.#checkIdle();
    for (let position = 0; position < this.#size; position++) yield this.get(position);
  }

  /**
   * Copies `count` records from position `start`, by default all, to `output`. It makes no object.
   * @returns How many were stored: fewer than `count` if the output is full.
   */
  writeTo(output: PagedOutput, start = 0, count = this.#size - start): number {
    if (!(output instanceof PagedOutput)) throw invalidType('output', 'a PagedOutput', output);
    this.#checkIdle();
    if (!(start >= 0 && count >= 0 && start + count <= this.#size)) {
      throw outOfBounds(`${show(count)} records from ${show(start)} are not within ${this.#size}`);
    }
    checkInteger('start', start);
    checkInteger('count', count);
    for (let done = 0; done < count; done++) {
      const byteSize = this.#load(start + done, this.#stage);
      if (!output.writeStart(this.#stage.cursor.view, byteSize)) return done;
    }
    return count;
  }

  /** Forgets the records and keeps the pages. */
  reset(): void {
    this.#checkIdle();
    this.#size = 0;
    this.#storage.reset();
  }

  /**
   * Closes the sorter, but does not release its pages. A running `sort()` rejects, and this call
   * blocks until it no longer writes to the pages. Safe to repeat.
   */
  close(): void {
    this.#isClosed = true;
    this.#sorting?.halt(closed('The sorter was closed while it was sorting'));
    this.#size = 0;
    this.#storage.reset();
  }

  /** Calls `close()`, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  #checkIdle(): void {
    if (this.#isClosed) throw closed('The sorter is closed; make another');
    if (this.#sorting) throw misuse('The sorter is sorting; await sort() before using it');
  }

  /** Where in the pages the slot of a position is. */
  #slotAt(position: number): number {
    const page = Math.floor(position / this.#slotsInPage);
    const place = position - page * this.#slotsInPage;
    return page * this.#list.pageSize + place * this.#storage.slotByteSize;
  }

  #checkedSlotAt(position: number): number {
    this.#checkIdle();
    if (Number.isInteger(position) && position >= 0 && position < this.#size) {
      return this.#slotAt(position);
    }
    throw outOfBounds(`No record is at position ${show(position)}; the sorter holds ${this.#size}`);
  }

  readonly #load = (position: number, stage: Stage): number =>
    this.#storage.load(this.#checkedSlotAt(position), stage);
}
