import { invalidType } from '../../errors';
import { segmentInternals } from '../../memory/segment/segment';
import type { Cursor } from '../../schema/cursor';
import type { RecordFormat } from '../../schema/format';
import { readSerialized, type SerializedSource } from '../../schema/serialized-source';
import { ignore, type Job } from '../job/job';
import { type Batches, batchesOf } from './batch-source';
import {
  ArrayChunk,
  type Chunk,
  IteratorChunk,
  NOTHING,
  SegmentChunk,
  SerializedChunk,
  STRIDE_BYTES,
  STRIDE_RECORDS,
} from './chunks';
import { isIterable, Puller } from './puller';
import { RecordWriter } from './writer';

/** Serializes a caller's records, a buffer at a time. It reads nothing until it is asked to. */
export class Source extends RecordWriter {
  /** Whether every record has been taken. */
  isDone = false;
  readonly #name: string;
  /** The source, if it is one segment. */
  readonly #segment: SegmentChunk | undefined;
  readonly #batches: Batches | undefined;
  readonly #puller: Puller | undefined;
  /** The whole source, or its present batch. */
  #chunk: Chunk | undefined;
  /** A record of an async iterable that has been read, but not stored. */
  #held: unknown = NOTHING;
  /** Where records go. It is undefined between fills, when the buffer may be gone. */
  #cursor: Cursor | undefined;
  /** The loop that reads. It outlasts a fill that was cut short while it was waiting. */
  #reading: Promise<void> | undefined;
  #isReading = false;

  /** `side` is `left` or `right` in a join, for errors. */
  constructor(job: Job, source: unknown, format: RecordFormat, side?: string) {
    super(job, format, side ? `${side} record` : 'record');
    const name = (this.#name = side ? `${side}.source` : 'source');
    if (segmentInternals.isSegment(source)) {
      this.#chunk = this.#segment = new SegmentChunk(source, format.fixedByteSize, name);
      return;
    }
    this.#batches = batchesOf(Object(source) as object, format);
    const items = this.#batches?.batches ?? source;
    if (!isIterable(items)) {
      throw invalidType(name, 'an iterable or async iterable of records, or a segment', source);
    }
    this.#puller = new Puller(items);
    if (this.#batches || this.#puller.isAsync) return;
    const reader = (items as Partial<SerializedSource>)[readSerialized]?.(format);
    const isArray = Array.isArray(items) && items[Symbol.iterator] === Array.prototype.values;
    if (reader) this.#chunk = new SerializedChunk(reader);
    else this.#chunk = isArray ? new ArrayChunk(items) : new IteratorChunk(this.#puller);
  }

  /** How many records there are in all, if that is known ahead. An array may yet change. */
  get expectedCount(): number | undefined {
    return this.#batches ? undefined : this.#chunk?.length;
  }

  /** Pins a segment until `close`. @throws `ERR_OFFHEAP_CLOSED` */
  pin(): void {
    const segment = this.#segment?.pin();
    if (segment) this.job.afterEachTask(() => segment.checkIntact());
  }

  /**
   * Takes up to `maxCount` records where they lie, if the source is a segment of native memory.
   * The bytes stay until the job ends. They must not be written to, and the user may change them.
   */
  takeInPlace(maxCount = Infinity): Uint8Array | undefined {
    const segment = this.#segment;
    if (segment?.isNative !== true) return undefined;
    const bytes = segment.take(this, maxCount);
    this.isDone = segment.isEmpty;
    return bytes;
  }

  /**
   * Writes records at the cursor until the next does not fit, `maxCount` are written, there are no
   * more or the job must shrink, and returns their number. The event loop turns meanwhile. It must
   * be awaited.
   */
  async fill(cursor: Cursor, maxCount = Infinity): Promise<number> {
    const first = this.count;
    this.job.throwIfStopped();
    this.#cursor = cursor;
    this.end = first + maxCount;
    if (!this.#isReading) (this.#reading = this.#read()).catch(ignore);
    try {
      await this.job.wait(this.#reading!);
    } finally {
      this.#cursor = undefined;
    }
    return this.count - first;
  }

  /** Lets go of the source, read or not. No task may be using its bytes. */
  async close(): Promise<void> {
    this.#chunk?.close?.();
    this.#chunk = undefined;
    this.#held = NOTHING;
    if (this.isDone) return;
    this.isDone = true;
    await (this.#batches?.close ? this.#batches.close() : this.#puller?.close());
  }

  /** Whether a record may be written now. Check it after every `await`. */
  get #isFilling(): boolean {
    return this.#cursor !== undefined && !this.job.isStopped && !this.isDone;
  }

  /** After an error `#isReading` stays set, so that the next `fill` throws it. */
  async #read(): Promise<void> {
    const { job } = this;
    this.#isReading = true;
    while (this.#isFilling) {
      if (this.#chunk !== undefined) {
        const stride = this.#chunk.write(this, this.#cursor!);
        if (stride === 'full') break;
        if (stride === 'empty') this.#endChunk();
      } else if (this.#batches !== undefined) {
        const step = await this.#nextBatch();
        if (step.done) this.isDone = true;
        else if (!job.isStopped && !this.isDone) this.#chunk = this.#chunkOf(step.value);
      } else if (!(await this.#storeAwaited())) {
        break;
      }
      if (!this.isDone && job.isTurnDue) await job.turn();
    }
    this.#isReading = false;
  }

  #endChunk(): void {
    if (this.#batches === undefined) {
      this.isDone = true;
      return;
    }
    this.#chunk!.close?.();
    this.#chunk = undefined;
  }

  async #nextBatch(): Promise<IteratorResult<unknown>> {
    const puller = this.#puller!;
    const step = puller.next();
    puller.isAwaited = puller.isAsync;
    const settled = await step;
    puller.isAwaited = false;
    return settled;
  }

  #chunkOf(batch: unknown): Chunk {
    if (Array.isArray(batch)) return new ArrayChunk(batch);
    const name = `A batch of ${this.#name}`;
    if (!segmentInternals.isSegment(batch)) {
      throw invalidType(name, 'an array of records or a segment', batch);
    }
    return new SegmentChunk(batch, this.format.fixedByteSize, name).pin();
  }

  /** One stride of an async iterable of records. False if the next record does not fit. */
  async #storeAwaited(): Promise<boolean> {
    const puller = this.#puller!;
    const stop = this.#cursor!.offset + STRIDE_BYTES;
    for (let left = STRIDE_RECORDS; left > 0 && this.#cursor!.offset < stop; left--) {
      if (this.#held === NOTHING) {
        puller.isAwaited = true;
        const step = await puller.next();
        puller.isAwaited = false;
        if (step.done) this.isDone = true;
        else this.#held = step.value;
        if (!this.#isFilling) break;
      }
      if (!this.store(this.#cursor!, this.#held)) return false;
      this.#held = NOTHING;
    }
    return true;
  }
}
