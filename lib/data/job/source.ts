import { invalidType, limit, misuse, showBytes } from '../../errors';
import { SpanPin } from '../../memory/lifetime/pin';
import { type MemorySegment, segmentInternals } from '../../memory/segment/segment';
import type { Cursor } from '../../schema/cursor';
import { MAX_RECORD_BYTE_SIZE, type RecordFormat } from '../../schema/format';
import { ignore, type Job } from './job';
import { ResultStream } from './result-stream';
import { iterateWebStream, isWebStream } from './web-stream';

/** The clock is read after this many records or bytes, whichever comes first. */
const STRIDE_RECORDS = 128;
const STRIDE_BYTES = 2 ** 20;

const NOTHING = Symbol('nothing');

/** What Node's streams have beyond being iterable. */
interface Destroyable {
  on?(event: 'error', listener: () => void): unknown;
  destroy?(): unknown;
}

type Records = Partial<Iterable<unknown> & AsyncIterable<unknown>> & Destroyable;

/** A result that is dropped half read must not keep its source's arena from being freed. */
const dropped = new FinalizationRegistry<SpanPin>((pin) => pin.release());

/** Serializes a caller's records, a buffer at a time. It reads nothing until it is asked to. */
export class Source {
  /** How many records have been taken. */
  count = 0;
  /** Whether every record has been taken. */
  isDone = false;
  /** After a `fill` that left records: the size of the next one. */
  nextByteSize = 0;
  /** The size of the largest record taken since this was last set to 0. */
  largestByteSize = 0;
  readonly #job: Job;
  readonly #noun: string;
  readonly #segment: MemorySegment | undefined;
  readonly #records: Records = {};
  readonly #array: readonly unknown[] | undefined;
  readonly #isAsync: boolean = false;
  #iterator: Iterator<unknown> | AsyncIterator<unknown> | undefined;
  /** A record that has been read, but did not fit. */
  #held: unknown = NOTHING;
  #isAwaited = false;
  #pin: SpanPin | undefined;

  /** `side` is `left` or `right` in a join, for errors. */
  constructor(
    job: Job,
    source: unknown,
    readonly format: RecordFormat,
    side?: string,
  ) {
    const name = side ? `${side}.source` : 'source';
    this.#job = job;
    this.#noun = side ? `${side} record` : 'record';
    if (segmentInternals.isSegment(source)) {
      checkSegment(name, source, format.fixedByteSize);
      this.#segment = source;
      return;
    }
    const isObject = typeof source === 'object' && source !== null && !ArrayBuffer.isView(source);
    const records: Records = isObject ? source : {};
    this.#isAsync = typeof records[Symbol.asyncIterator] === 'function';
    if (!this.#isAsync && typeof records[Symbol.iterator] !== 'function') {
      throw invalidType(name, 'an iterable or async iterable of records, or a segment', source);
    }
    this.#records = records;
    if (Array.isArray(source) && source[Symbol.iterator] === Array.prototype.values) {
      this.#array = source;
    }
    // A stream that fails before its turn would end the process. Its iterator throws the error.
    if (typeof records.destroy === 'function') records.on?.('error', ignore);
  }

  /** How many records there are in all, if that is known ahead. An array may yet change. */
  get expectedCount(): number | undefined {
    if (this.#segment) return this.#segment.byteSize / this.format.fixedByteSize;
    return this.#array?.length;
  }

  /** Pins a segment until `close`. @throws `ERR_OFFHEAP_CLOSED` */
  pin(): void {
    if (this.#segment === undefined) return;
    this.#pin = new SpanPin(segmentInternals.spanOf(this.#segment));
    if (this.#pin.isNative) dropped.register(this, this.#pin, this);
  }

  /**
   * Takes up to `maxCount` records where they lie, if the source is a segment of native memory.
   * The bytes stay until the job ends. They must not be written to, and the user may change them.
   */
  takeInPlace(maxCount = Infinity): Uint8Array | undefined {
    return this.#pin?.isNative ? this.#takeFromSegment(this.#pin, maxCount) : undefined;
  }

  /**
   * Writes records at the cursor until the next does not fit, `maxCount` are written or there are
   * no more, and gives their number. The event loop turns meanwhile. It must be awaited.
   */
  async fill(cursor: Cursor, maxCount = Infinity): Promise<number> {
    const first = this.count;
    const end = first + maxCount;
    const job = this.#job;
    job.throwIfStopped();
    if (this.#isAsync) {
      await job.wait(this.#fillAsync(cursor, end));
    } else {
      while (!this.isDone && this.#fillStride(cursor, end)) {
        if (job.isTurnDue) await job.turn();
        job.throwIfStopped();
      }
    }
    return this.count - first;
  }

  /** The error for a next record that is larger than the `maxByteSize` that the budget allows. */
  tooLarge(maxByteSize: number): Error {
    const { name, byteSize } = this.#job.settings;
    return limit(
      `The ${this.#noun} at position ${this.count} takes ${showBytes(this.nextByteSize)}, but a ` +
        `${name} with a budget of ${showBytes(byteSize)} has room for records of up to ` +
        `${showBytes(maxByteSize)}; raise the memory option`,
    );
  }

  /** Lets go of the source, read or not. No task may be using its bytes. */
  async close(): Promise<void> {
    dropped.unregister(this);
    this.#pin?.release();
    this.#held = NOTHING;
    if (this.isDone || this.#segment) return;
    this.isDone = true;
    if (this.#records instanceof ResultStream) return this.#records.close();
    const isUnread = this.#iterator === undefined;
    const ending = this.#return();
    // A generator that is waiting ends only once its wait does, which may be never.
    if (this.#isAwaited) ending.catch(ignore);
    else await (isUnread ? ending.catch(ignore) : ending);
  }

  async #return(): Promise<void> {
    if (this.#isAsync) this.#records.destroy?.();
    await this.#open().return?.();
  }

  #open(): Iterator<unknown> | AsyncIterator<unknown> {
    const records = this.#records;
    if (isWebStream(records)) return (this.#iterator ??= iterateWebStream(records));
    return (this.#iterator ??= records[this.#isAsync ? Symbol.asyncIterator : Symbol.iterator]!());
  }

  /** False once no more will be written. */
  #fillStride(cursor: Cursor, end: number): boolean {
    if (this.#segment) return this.#copyStride(this.#segment, cursor, end);
    const array = this.#array;
    const stop = cursor.offset + STRIDE_BYTES;
    for (let left = STRIDE_RECORDS; left > 0 && cursor.offset < stop; left--) {
      let record = this.#held;
      if (array !== undefined) {
        if (this.count >= array.length) return this.#finish();
        record = array[this.count];
      } else if (record === NOTHING) {
        const step = this.#open().next() as IteratorResult<unknown>;
        if (step.done) return this.#finish();
        record = step.value;
      }
      if (!this.#store(cursor, record, end)) return false;
    }
    return true;
  }

  async #fillAsync(cursor: Cursor, end: number): Promise<void> {
    if (this.isDone) return;
    const job = this.#job;
    const iterator = this.#open();
    let stop = cursor.offset + STRIDE_BYTES;
    for (let record = this.#held; ; record = NOTHING) {
      if (record === NOTHING) {
        this.#isAwaited = true;
        const step = await iterator.next();
        this.#isAwaited = false;
        if (step.done) return void this.#finish();
        record = step.value;
      }
      // Nobody waits for this loop once the job has stopped, so the cursor's memory may be gone.
      if (job.isStopped || !this.#store(cursor, record, end)) return;
      if (this.count % STRIDE_RECORDS === 0 || cursor.offset > stop) {
        stop = cursor.offset + STRIDE_BYTES;
        if (job.isTurnDue) await job.turn();
      }
    }
  }

  /** False if the record has to wait for the next `fill`. */
  #store(cursor: Cursor, record: unknown, end: number): boolean {
    const start = cursor.offset;
    const outcome = this.format.encode(cursor, record);
    if (typeof outcome !== 'number') throw outcome.toError(this.count, this.#noun);
    if (cursor.offset === start || this.count >= end || outcome > MAX_RECORD_BYTE_SIZE) {
      cursor.offset = start;
      this.#held = record;
      this.nextByteSize = outcome;
      if (outcome > MAX_RECORD_BYTE_SIZE) throw this.tooLarge(MAX_RECORD_BYTE_SIZE);
      return false;
    }
    this.#held = NOTHING;
    if (outcome > this.largestByteSize) this.largestByteSize = outcome;
    this.count++;
    this.#job.inputRecords++;
    return true;
  }

  #finish(): false {
    this.isDone = true;
    return false;
  }

  #copyStride(segment: MemorySegment, cursor: Cursor, end: number): boolean {
    const size = this.format.fixedByteSize;
    const room = Math.min(end - this.count, Math.floor((cursor.limit - cursor.offset) / size));
    // Memory that V8 owns can be detached at any time, so it is asked for anew.
    if (this.#pin?.isNative !== true) {
      this.#pin?.release();
      this.#pin = new SpanPin(segmentInternals.spanOf(segment));
    }
    const bytes = this.#takeFromSegment(this.#pin, Math.min(room, Math.ceil(STRIDE_BYTES / size)));
    cursor.bytes.set(bytes, cursor.offset);
    cursor.offset += bytes.length;
    return bytes.length > 0;
  }

  #takeFromSegment({ bytes }: SpanPin, maxCount: number): Uint8Array {
    const size = this.format.fixedByteSize;
    const start = this.count * size;
    const count = Math.min(maxCount, (bytes.length - start) / size);
    this.count += count;
    this.#job.inputRecords += count;
    this.isDone = this.count * size === bytes.length;
    this.nextByteSize = this.largestByteSize = size;
    return bytes.subarray(start, start + count * size);
  }
}

function checkSegment(name: string, { byteSize }: MemorySegment, recordByteSize: number): void {
  if (recordByteSize === 0) {
    throw misuse(`${name} is a segment, so its schema cannot have a utf8 or bytes field`);
  }
  if (byteSize % recordByteSize !== 0) {
    throw misuse(
      `${name} holds ${showBytes(byteSize)}, which is not a whole number of records of ` +
        showBytes(recordByteSize),
    );
  }
}
