import type { FileHandle } from 'node:fs/promises';
import { inspect } from 'node:util';
import { checkInteger } from '../checks';
import '../dispose';
import { misuse, outOfMemory } from '../errors';
import type { Infer, InferInput, Layout } from '../layout';
import { segments } from '../layout/bytes';
import { layoutCodecOf } from '../layout/layout';
import { attachSpan, shareSpan } from './arena-sharing';
import * as bulk from './bulk';
import { access, CheckedBytes, KEY, notASegment, refusal } from './checked-bytes';
import * as exposure from './exposure';
import { EMPTY_WINDOW, Extent, ExtentKind, windowOver } from './extent';
import type { SegmentHandle } from './handles';
import { type FilePosition, openSource, openTarget, transfer } from './io';
import { flush, flushSync } from './mapped-file';
import { type Pin, SpanPin } from './pin';
import { NOBODY, Scope, type Span } from './scope';
import { bytesOver } from './span';
import { measureString, readString, type StringEncoding, writeString } from './strings';

const { isReadOnly, readableAt, scopeOf, spanOf, viewOf, writableAt } = access;
const isSegment = access.isSegment as (value: unknown) => value is MemorySegment;

let create!: (
  scope: Scope,
  extent: Extent,
  start: number,
  byteSize: number,
  readOnly: boolean,
) => MemorySegment;

/**
 * A run of bytes with bounds and a lifetime. Offsets are in bytes from its start, and need no
 * alignment. The accessors are DataView's, with its conversions, but little-endian by default.
 *
 * Any method may throw `ERR_OFFHEAP_CLOSED` once the memory's owner has ended it,
 * `ERR_OFFHEAP_OUT_OF_BOUNDS`, or `ERR_OFFHEAP_INVALID_ARGUMENT`. One that writes or gives a view
 * throws `ERR_OFFHEAP_READ_ONLY` on a read-only segment. After an error the bytes are unchanged.
 */
export class MemorySegment extends CheckedBytes {
  /** The segment of no bytes at address 0. */
  static readonly NULL: MemorySegment = new MemorySegment(
    KEY,
    new Scope(NOBODY),
    new Extent(ExtentKind.Foreign, EMPTY_WINDOW, 0, 0, 0, 0n),
    0,
    0,
    false,
  );

  private constructor(
    key: symbol,
    scope: Scope,
    extent: Extent,
    start: number,
    byteSize: number,
    readOnly: boolean,
  ) {
    super(key, scope, extent, start, byteSize, readOnly);
  }

  static {
    create = (scope, extent, start, byteSize, readOnly) =>
      new MemorySegment(KEY, scope, extent, start, byteSize, readOnly);
  }

  /** A segment over memory that V8 owns, with no copy. It dies if the buffer is detached. */
  static wrap(source: bulk.ByteSource): MemorySegment {
    const { buffer, byteOffset, length } = bulk.plainBytes('source', source, 'a buffer or a view');
    const extent = new Extent(
      ExtentKind.Wrapped,
      length > 0 ? windowOver(buffer, byteOffset, length) : EMPTY_WINDOW,
      0,
      length,
    );
    const scope = new Scope(NOBODY);
    if (length > 0) scope.watch(extent.bytes);
    return new MemorySegment(KEY, scope, extent, 0, length, false);
  }

  /** The same bytes as the segment that `share()` was called on, on any thread. */
  static attach(handle: SegmentHandle): MemorySegment {
    const { scope, extent, start, byteSize, isReadOnly } = attachSpan(handle);
    return new MemorySegment(KEY, scope, extent, start, byteSize, isReadOnly);
  }

  /** Reads a copy of the value or record at `offset`, which is in bytes. */
  get<L extends Layout>(layout: L, offset = 0): Infer<L> {
    const { byteSize, decode } = layoutCodecOf(layout);
    return decode(viewOf(this), readableAt(this, offset, byteSize));
  }

  /** Writes all of `value` at `offset`, or nothing. @throws `ERR_OFFHEAP_INVALID_RECORD` */
  set<L extends Layout>(layout: L, offset: number, value: InferInput<L>): void {
    const fault = layoutCodecOf(layout).store(this, offset, value);
    if (fault !== undefined) throw fault.toError();
  }

  /** Reads up to the first NUL, which must be inside the segment. */
  getString(offset = 0, encoding: StringEncoding = 'utf8'): string {
    return readString(spanOf(sliceOf(this, offset)), encoding);
  }

  /** Writes `text` and a NUL, and gives their size. Refuses text that the encoding cannot hold. */
  setString(offset: number, text: string, encoding: StringEncoding = 'utf8'): number {
    const byteSize = measureString(text, encoding);
    writeString(spanOf(this, true, offset, byteSize), text, encoding);
    return byteSize;
  }

  /** Some of these bytes, with the same lifetime. `byteSize` defaults to the rest. */
  asSlice(offset: number, byteSize?: number): MemorySegment {
    return sliceOf(this, offset, byteSize);
  }

  /** The same bytes, refusing writes and views. */
  asReadOnly(): MemorySegment {
    return segmentOver(spanOf(this), true);
  }

  /** A view: exactly these bytes, with no copy, detached at close. For I/O, prefer `pin()`. */
  asArrayBuffer(): ArrayBuffer {
    return exposure.exposeArrayBuffer(spanOf(this, true));
  }

  /** A view, as from `asArrayBuffer()`. */
  asBuffer(): Buffer {
    return exposure.exposeBuffer(spanOf(this, true));
  }

  /** A view, as from `asArrayBuffer()`. The size and address must be multiples of an element. */
  asTypedArray<T>(Class: exposure.TypedArrayClass<T>): T {
    const elementSize = exposure.elementSizeOf(Class);
    return exposure.exposeTypedArray(spanOf(this, true), Class, elementSize);
  }

  /** A copy that outlives the segment. @throws `ERR_OFFHEAP_OUT_OF_MEMORY` */
  toBuffer(): Buffer {
    const bytes = bytesOver(spanOf(this));
    try {
      return Buffer.from(bytes);
    } catch {
      throw outOfMemory(bytes.length);
    }
  }

  /** Sets every byte to `byte`, from -128 to 255. */
  fill(byte: number): this {
    checkInteger('byte', byte, -128, 255);
    const { extent, start, byteSize } = spanOf(this, true);
    extent.bytes.fill(byte, start, start + byteSize);
    return this;
  }

  /** Copies all of `source` to `offset` in this segment. The two may overlap. */
  copyFrom(source: MemorySegment | bulk.ByteSource, offset = 0): this {
    const bytes = bytesOf('source', source, false);
    const { extent, start } = spanOf(this, true, offset, bytes.length);
    extent.bytes.set(bytes, start);
    return this;
  }

  /** Copies all of this segment to `offset` in `target`. The two may overlap. */
  copyTo(target: MemorySegment | bulk.ByteSource, offset = 0): void {
    const to = bytesOf('target', target, true);
    const from = bytesOver(spanOf(this));
    bulk.checkRange(offset, from.length, to.length);
    to.set(from, offset);
  }

  /** The first offset where the two differ or one ends, or -1 if they are equal. */
  mismatch(other: MemorySegment | bulk.ByteSource): number {
    const theirs = bytesOf('other', other, false);
    return bulk.mismatch(bytesOver(spanOf(this)), theirs);
  }

  /** Orders by unsigned bytes, and a prefix first. */
  compare(other: MemorySegment | bulk.ByteSource): -1 | 0 | 1 {
    const theirs = bytesOf('other', other, false);
    return bulk.compare(bytesOver(spanOf(this)), theirs);
  }

  /** Whether the two hold the same bytes. */
  equals(other: MemorySegment | bulk.ByteSource): boolean {
    return this.mismatch(other) === -1;
  }

  /** Exchanges contents with `other`, which has the same size and does not partly overlap. */
  swap(other: MemorySegment | bulk.ByteSource): void {
    const theirs = bytesOf('other', other, true);
    bulk.swap(bytesOver(spanOf(this, true)), theirs);
  }

  /** A Buffer for I/O. It and its bytes stay intact until the pin is released, whatever closes. */
  pin(): Pin {
    return new SpanPin(spanOf(this, true));
  }

  /**
   * Reads, pinned, until the segment is full or the file ends, and gives the bytes read.
   * It rejects with the errors of `fs` too.
   */
  async readFrom(file: number | FileHandle, position?: FilePosition): Promise<number> {
    const source = openSource(file, position);
    return transfer(spanOf(this, true), source, false);
  }

  /** Writes every byte, pinned, and leaves `target` open. It rejects with the target's errors too. */
  async writeTo(
    target: number | FileHandle | NodeJS.WritableStream,
    position?: FilePosition,
  ): Promise<void> {
    const channel = openTarget(target, position);
    const written = await transfer(spanOf(this), channel, isReadOnly(this));
    if (written < this.byteSize) throw misuse(`The target took no more after ${written} bytes`);
  }

  /** For a segment of a mapped file: resolves once the changes to these bytes are on disk. */
  async flush(): Promise<void> {
    return flush(spanOf(this));
  }

  /** As `flush()`, blocking. */
  flushSync(): void {
    flushSync(spanOf(this));
  }

  /** A handle for `MemorySegment.attach`. @throws `ERR_OFFHEAP_WRONG_THREAD` unless shared. */
  share(): SegmentHandle {
    return shareSpan(spanOf(this), isReadOnly(this));
  }

  /** Gives back a `malloc` block, a pool's lease or a manager's page. Safe to repeat. */
  release(): void {
    if (scopeOf(this).head !== this) {
      throw misuse("A slice or an arena's segment cannot be released; end what it came from");
    }
    scopeOf(this).close();
  }

  /** As `release()`, but does nothing for a segment that something else owns. */
  [Symbol.dispose](): void {
    if (scopeOf(this).head === this) scopeOf(this).close();
  }

  /** @internal */
  [inspect.custom](): string {
    if (!isSegment(this)) return 'MemorySegment {}';
    const state = `isAlive: ${scopeOf(this).isOpen}, isReadOnly: ${isReadOnly(this)}`;
    return `MemorySegment { byteSize: ${this.byteSize}, ${state} }`;
  }
}

function segmentOver({ scope, extent, start, byteSize }: Span, readOnly: boolean): MemorySegment {
  return create(scope, extent, start, byteSize, readOnly);
}

function sliceOf(segment: MemorySegment, offset: number, byteSize?: number): MemorySegment {
  if (byteSize === undefined) {
    readableAt(segment, offset, 0);
    byteSize = spanOf(segment).byteSize - offset;
  } else if (!(Number.isInteger(byteSize) && byteSize >= 0)) {
    throw refusal(segment, offset, byteSize);
  }
  return segmentOver(spanOf(segment, false, offset, byteSize), isReadOnly(segment));
}

/** May run user code, so call it before checking any other segment. */
function bytesOf(name: string, source: unknown, forWriting: boolean): Uint8Array {
  if (isSegment(source)) return bytesOver(spanOf(source, forWriting));
  return bulk.plainBytes(name, source, 'a segment, a buffer or a view');
}

/** @internal */
export const segmentInternals = Object.freeze({
  ...access,
  isSegment,
  create,
});

segments.viewOf = viewOf as typeof segments.viewOf;
segments.readableAt = (segment, offset, byteSize) => {
  if (!isSegment(segment)) throw notASegment('segment', segment);
  return readableAt(segment, offset, byteSize);
};
segments.writableAt = (segment, offset, byteSize) => {
  if (!isSegment(segment)) throw notASegment('segment', segment);
  return writableAt(segment, offset, byteSize);
};
