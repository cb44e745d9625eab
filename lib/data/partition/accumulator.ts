import { AsyncResource } from 'node:async_hooks';
import { checkFunction, checkInteger } from '../../checks';
import '../../dispose';
import { closed, misuse } from '../../errors';
import {
  bytesOf,
  checkCopied,
  refusePartition,
  refuseRange,
  type PartitionSettings,
  partitionSettingsOf,
  plainBytesOf,
} from './options';
import { SortStore } from './sort-store';
import type { AccumulatorOptions, PartitionBytes, PartitionPage } from './types';

type Pages = Generator<PartitionPage, void>;

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as Partial<PromiseLike<unknown>> | undefined)?.then === 'function';

/**
 * Takes any number of records, of any size and for any number of partitions, within a fixed number
 * of pages: at least two. It hands pages to `onPage`, partition by partition, when it is full, when
 * the records switch to or from broadcast, and on `flush` and `close`.
 *
 * A method returns a promise only if `onPage` has returned one. Await it before the next call, and
 * leave the record's bytes unchanged until then. If `onPage` throws or rejects, the accumulator is
 * released and the method throws or rejects with that error. Other errors are a `DataBuffer`'s.
 */
export class SortBufferAccumulator {
  readonly #settings: PartitionSettings;
  readonly #onPage: AccumulatorOptions['onPage'];
  /** The asynchronous context in which `onPage` was registered. */
  readonly #context = new AsyncResource('SortBufferAccumulator');
  readonly #store: SortStore;
  #isAlive = true;
  /** Whether the records in the store are broadcasts, which it holds as partition 0. */
  #isBroadcast = false;
  #isFlushing = false;
  #waiting: Promise<void> | undefined;

  /**
   * Takes all of its pages at once.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  constructor(options: AccumulatorOptions) {
    this.#settings = partitionSettingsOf(options, 'onPage', 2);
    this.#onPage = options.onPage;
    checkFunction('onPage', this.#onPage);
    this.#store = new SortStore(this.#settings);
  }

  /** False once it has been closed or released. */
  get isAlive(): boolean {
    return this.#isAlive;
  }

  /**
   * Adds a copy of a record, after handing on all that it holds if there is no room.
   * @returns A promise to await before the next call, if `onPage` has returned one.
   * @throws What `onPage` throws, `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_CLOSED`,
   * `ERR_OFFHEAP_MAPPED_FILE`
   */
  append(partition: number, record: PartitionBytes): Promise<void> | undefined;
  append(
    partition: number,
    record: PartitionBytes,
    start?: unknown,
    end?: unknown,
  ): Promise<void> | undefined {
    refuseRange(start, end);
    return this.#add(partition, record, false, false);
  }

  /**
   * Adds a copy of an event: bytes that come in a page of their own, marked `isEvent`.
   * @returns A promise to await before the next call, if `onPage` has returned one.
   * @throws What `onPage` throws, `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_CLOSED`,
   * `ERR_OFFHEAP_MAPPED_FILE`
   */
  appendEvent(partition: number, event: PartitionBytes): Promise<void> | undefined;
  appendEvent(
    partition: number,
    event: PartitionBytes,
    start?: unknown,
    end?: unknown,
  ): Promise<void> | undefined {
    refuseRange(start, end);
    return this.#add(partition, event, true, false);
  }

  /**
   * Adds a record for every partition. It comes after all earlier records, and before later ones.
   * @returns A promise to await before the next call, if `onPage` has returned one.
   * @throws What `onPage` throws, `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_CLOSED`,
   * `ERR_OFFHEAP_MAPPED_FILE`
   */
  broadcast(record: PartitionBytes): Promise<void> | undefined;
  broadcast(record: PartitionBytes, start?: unknown, end?: unknown): Promise<void> | undefined {
    refuseRange(start, end);
    return this.#add(0, record, false, true);
  }

  /**
   * Adds an event for every partition. It comes once, in a page of its own, in order with the records.
   * @returns A promise to await before the next call, if `onPage` has returned one.
   * @throws What `onPage` throws, `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_CLOSED`,
   * `ERR_OFFHEAP_MAPPED_FILE`
   */
  broadcastEvent(event: PartitionBytes): Promise<void> | undefined;
  broadcastEvent(event: PartitionBytes, start?: unknown, end?: unknown): Promise<void> | undefined {
    refuseRange(start, end);
    return this.#add(0, event, true, true);
  }

  /** Hands all that it holds to `onPage`. Returns a promise if `onPage` has returned one. */
  flush(): Promise<void> | undefined;
  flush(partition?: unknown): Promise<void> | undefined {
    refusePartition('flush()', partition, 'it hands on all of them');
    this.#checkReady();
    return this.#deliver(this.#drain());
  }

  /** Flushes, after any call that is still waiting, and frees the memory. Safe to repeat. */
  close(): Promise<void> | undefined {
    if (!this.#isAlive) return undefined;
    if (this.#waiting && !this.#isFlushing) return this.#waiting.then(() => this.close());
    this.#checkReady();
    return this.#deliver(this.#drainAndRelease());
  }

  /** Frees the memory at once, and drops what has not been handed on. Safe to repeat. */
  release(): void {
    this.#isAlive = false;
    this.#store.free();
  }

  /** Calls `close()`, for `using`. If `onPage` returns promises, use `await using`. */
  [Symbol.dispose](): void {
    void this.close();
  }

  /** Calls `close()` and waits for it, for `await using`. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.close();
  }

  #add(
    partition: number,
    source: PartitionBytes,
    isEvent: boolean,
    isBroadcast: boolean,
  ): Promise<void> | undefined {
    const bytes = bytesOf(source);
    const byteSize = bytes.length;
    checkInteger('partition', partition, 0, this.#settings.partitionCount - 1);
    this.#checkReady();
    if (
      isBroadcast === this.#isBroadcast &&
      this.#store.append(partition, bytes, byteSize, isEvent)
    ) {
      if (bytes !== source) checkCopied(source, this);
      return undefined;
    }
    return this.#deliver(this.#drainAndAdd(partition, source, byteSize, isEvent, isBroadcast));
  }

  *#drain(): Pages {
    if (this.#store.isEmpty) return;
    yield* this.#storedPages();
    this.#store.reset();
  }

  *#storedPages(): Pages {
    this.#store.finish();
    const partitionCount = this.#isBroadcast ? 1 : this.#settings.partitionCount;
    for (let partition = 0; partition < partitionCount;) {
      const page = this.#store.read(partition);
      if (page === undefined) partition++;
      else yield page;
    }
  }

  *#drainAndRelease(): Pages {
    yield* this.#storedPages();
    this.release();
  }

  *#drainAndAdd(
    partition: number,
    source: PartitionBytes,
    byteSize: number,
    isEvent: boolean,
    isBroadcast: boolean,
  ): Pages {
    // The consumer may have freed the record meanwhile, so its bytes are looked up each time.
    const currentBytes = (): Uint8Array => {
      const bytes = plainBytesOf(source);
      if (bytes.length !== byteSize)
        throw misuse('A record changed its size while it was appended');
      this.#checkAlive();
      return bytes;
    };
    yield* this.#drain();
    this.#isBroadcast = isBroadcast;
    if (this.#store.append(partition, currentBytes(), byteSize, isEvent)) {
      return checkCopied(source, this);
    }
    for (let offset = 0; offset < byteSize; offset += this.#settings.pageSize) {
      const page = this.#store.pass(partition, currentBytes(), offset, isEvent);
      checkCopied(source, this);
      yield page;
      this.#store.recall();
    }
  }

  /** Hands on every page, and becomes asynchronous only if the consumer does. */
  #deliver(pages: Pages): Promise<void> | undefined {
    const answer = this.#deliverUntilWait(pages);
    return answer && (this.#waiting = this.#deliverRest(pages, answer));
  }

  async #deliverRest(pages: Pages, first: PromiseLike<unknown>): Promise<void> {
    try {
      let answer: PromiseLike<unknown> | undefined = first;
      for (; answer !== undefined; answer = this.#deliverUntilWait(pages)) await answer;
    } catch (error) {
      this.release();
      throw error;
    } finally {
      this.#waiting = undefined;
    }
  }

  #deliverUntilWait(pages: Pages): PromiseLike<unknown> | undefined {
    const onPage = this.#onPage;
    this.#isFlushing = true;
    try {
      for (;;) {
        this.#checkAlive();
        const step = pages.next();
        if (step.done) return undefined;
        const { partition, segment, isEvent, pagesToFollow } = step.value;
        const isBroadcast = this.#isBroadcast;
        const answer = this.#context.runInAsyncScope(onPage, undefined, {
          partition: isBroadcast ? -1 : partition,
          segment,
          isEvent,
          pagesToFollow,
          isBroadcast,
        });
        if (isThenable(answer)) return answer;
      }
    } catch (error) {
      this.release();
      throw error;
    } finally {
      this.#isFlushing = false;
    }
  }

  #checkAlive(): void {
    if (!this.#isAlive) throw closed('The SortBufferAccumulator is closed; make a new one');
  }

  #checkReady(): void {
    this.#checkAlive();
    if (this.#isFlushing || this.#waiting !== undefined) {
      throw misuse(
        'The SortBufferAccumulator is still handing on pages; await each call that returns a ' +
          'promise, and make none from onPage',
      );
    }
  }
}
