import { misuse, showBytes } from '../../errors';
import { SpanPin } from '../../memory/lifetime/pin';
import { checkIntact, type Span } from '../../memory/lifetime/span';
import { type MemorySegment, segmentInternals } from '../../memory/segment/segment';
import type { Cursor } from '../../schema/cursor';
import type { SerializedReader } from '../../schema/serialized-source';
import type { Puller } from './puller';
import type { RecordWriter } from './writer';

/** The clock is read after this many records or bytes, whichever comes first. */
export const STRIDE_RECORDS = 128;
export const STRIDE_BYTES = 2 ** 20;

export const NOTHING = Symbol('nothing');

/** Why a stride ended: its length, no room for the next record, or no more records. */
export type Stride = 'more' | 'full' | 'empty';

/** Records that can be read without waiting: a whole source, or one batch of it. */
export interface Chunk {
  /** How many records it has in all, if that is known. It may yet change. */
  readonly length?: number;
  /** Writes some of the next records at the cursor. */
  write(writer: RecordWriter, cursor: Cursor): Stride;
  /** Lets go of its memory. Safe to repeat. */
  close?(): void;
}

export class ArrayChunk implements Chunk {
  #next = 0;

  constructor(private readonly records: readonly unknown[]) {}

  get length(): number {
    return this.records.length;
  }

  write(writer: RecordWriter, cursor: Cursor): Stride {
    const { records } = this;
    const stop = cursor.offset + STRIDE_BYTES;
    for (let left = STRIDE_RECORDS; left > 0 && cursor.offset < stop; left--) {
      if (this.#next >= records.length) return 'empty';
      if (!writer.store(cursor, records[this.#next])) return 'full';
      this.#next++;
    }
    return 'more';
  }
}

/** The records of a synchronous iterable. */
export class IteratorChunk implements Chunk {
  /** A record that has been read, but did not fit. */
  #held: unknown = NOTHING;

  constructor(private readonly puller: Puller) {}

  write(writer: RecordWriter, cursor: Cursor): Stride {
    const stop = cursor.offset + STRIDE_BYTES;
    let record = this.#held;
    this.#held = NOTHING;
    for (let left = STRIDE_RECORDS; left > 0 && cursor.offset < stop; left--, record = NOTHING) {
      if (record === NOTHING) {
        const step = this.puller.next() as IteratorResult<unknown>;
        if (step.done) return 'empty';
        record = step.value;
      }
      if (!writer.store(cursor, record)) {
        this.#held = record;
        return 'full';
      }
    }
    return 'more';
  }
}

/** The records of a collection that holds them with the same bytes as the job does. */
export class SerializedChunk implements Chunk {
  constructor(private readonly reader: SerializedReader) {}

  get length(): number {
    return this.reader.length;
  }

  write(writer: RecordWriter, cursor: Cursor): Stride {
    const size = writer.format.fixedByteSize;
    const most = Math.min(writer.roomAt(cursor), Math.ceil(STRIDE_BYTES / size));
    const count = this.reader.copy(writer.count, most, cursor.bytes, cursor.offset);
    cursor.offset += count * size;
    writer.countFixed(count);
    if (writer.count >= this.reader.length) return 'empty';
    return count > 0 ? 'more' : 'full';
  }
}

/** A result that is dropped half read must not keep its source's arena from being freed. */
const dropped = new FinalizationRegistry<SpanPin>((pin) => pin.release());

/** The fixed-size records in a segment. */
export class SegmentChunk implements Chunk {
  readonly length: number;
  #next = 0;
  #span: Span | undefined;
  #pin: SpanPin | undefined;

  /** `name` is the argument's, for errors. @throws `ERR_OFFHEAP_INVALID_ARGUMENT` */
  constructor(
    private readonly segment: MemorySegment,
    private readonly recordByteSize: number,
    name: string,
  ) {
    const { byteSize } = segment;
    if (recordByteSize === 0) {
      throw misuse(`${name} is a segment, so its schema cannot have a utf8, bytes or json field`);
    }
    if (byteSize % recordByteSize !== 0) {
      throw misuse(
        `${name} holds ${showBytes(byteSize)}, which is not a whole number of records of ` +
          showBytes(recordByteSize),
      );
    }
    this.length = byteSize / recordByteSize;
  }

  get isEmpty(): boolean {
    return this.#next === this.length;
  }

  /** Whether native tasks may read the bytes where they lie, once they are pinned. */
  get isNative(): boolean {
    return this.#pin?.isNative === true;
  }

  /** Pins the bytes until `close`. @throws `ERR_OFFHEAP_CLOSED` */
  pin(): this {
    this.#pin?.release();
    this.#span = segmentInternals.spanOf(this.segment);
    this.#pin = new SpanPin(this.#span);
    if (this.#pin.isNative) dropped.register(this, this.#pin, this);
    return this;
  }

  /** Call it after the bytes were read. @throws `ERR_OFFHEAP_MAPPED_FILE` */
  checkIntact(): void {
    if (this.#span) checkIntact(this.#span);
  }

  /** The bytes of up to `maxCount` of the next records. */
  take(writer: RecordWriter, maxCount: number): Uint8Array {
    const start = this.#next * this.recordByteSize;
    const count = Math.min(maxCount, this.length - this.#next);
    this.#next += count;
    writer.countFixed(count);
    return this.#pin!.bytes.subarray(start, start + count * this.recordByteSize);
  }

  write(writer: RecordWriter, cursor: Cursor): Stride {
    // Memory that V8 owns can be detached at any time, so it is asked for anew.
    if (!this.isNative) this.pin();
    const stride = Math.ceil(STRIDE_BYTES / this.recordByteSize);
    const bytes = this.take(writer, Math.min(writer.roomAt(cursor), stride));
    cursor.bytes.set(bytes, cursor.offset);
    cursor.offset += bytes.length;
    this.checkIntact();
    if (this.isEmpty) return 'empty';
    return bytes.length > 0 ? 'more' : 'full';
  }

  close(): void {
    dropped.unregister(this);
    this.#pin?.release();
    this.#span = undefined;
  }
}
