import type { FileHandle } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { inspect } from 'node:util';
import { checkFunction, checkInteger, numberOf } from '../../checks';
import '../../dispose';
import { misuse } from '../../errors';
import type { Infer, InferInput, Layout } from '../../layout';
import { type SegmentAccess, segmentAccess } from '../../layout/codec/segment-access';
import { layoutCodecOf } from '../../layout/layout';
import { verdicts } from '../../verdict';
import { EMPTY_WINDOW, Extent, ExtentKind, NO_EXTENT, windowOver } from '../blocks/extent';
import { readableOver, readSpan, writeSpan } from '../io/segment-io';
import type { FilePosition, WriteTarget } from '../io/types';
import { BufferPin, type Pin, withPin } from '../lifetime/pin';
import { NOBODY, Scope } from '../lifetime/scope';
import { bytesOver, type Span } from '../lifetime/span';
import { flush, flushSync } from '../mapped-file';
import type { SegmentHandle } from '../sharing/handles';
import { attachSpan, shareSpan } from '../sharing/shared-arena';
import * as bulk from './bulk';
import { toBigInt, toNumber } from './conversions';
import { contentTag } from './content-tag';
import { refusal } from './refusals';
import * as text from './strings';
import type { StringEncoding } from './strings';
import * as views from './views';

/** What the rest of the package may do with a segment, and users may not. */
interface SegmentInternals extends SegmentAccess<MemorySegment> {
  /** It is read-only if `extent` is. */
  readonly create: (scope: Scope, extent: Extent, start: number, size: number) => MemorySegment;
  readonly isSegment: (value: unknown) => value is MemorySegment;
  readonly scopeOf: (segment: MemorySegment) => Scope;
  /** Checks that the segment is alive and, if `forWriting`, not read-only. */
  readonly spanOf: (segment: MemorySegment, forWriting?: boolean) => Span;
}

let created!: SegmentInternals;

const KEY = Symbol('MemorySegment');

const [reachable, unreachable] = verdicts(refusal);

/**
 * A range of bytes with bounds and a lifetime. Offsets are in bytes from its start, and need no
 * alignment. The accessors are DataView's, with its conversions, but little-endian by default.
 *
 * Any method may throw `ERR_OFFHEAP_CLOSED` once the memory's owner has ended it,
 * `ERR_OFFHEAP_OUT_OF_BOUNDS`, or `ERR_OFFHEAP_INVALID_ARGUMENT`. One that writes or makes a view
 * throws `ERR_OFFHEAP_READ_ONLY` on a read-only segment. After those errors the bytes are unchanged.
 * A segment of a mapped file throws `ERR_OFFHEAP_MAPPED_FILE` once the file has been cut short.
 */
export class MemorySegment {
  // Each field adds to what an allocation costs, and a base class would make it four times as much.
  readonly #scope: Scope;
  readonly #extent: Extent;
  readonly #start: number = 0;
  readonly #byteSize: number = 0;

  /** The segment of no bytes at address 0. */
  static readonly NULL: MemorySegment = new MemorySegment(KEY, new Scope(NOBODY), NO_EXTENT, 0, 0);

  private constructor(key: symbol, scope: Scope, extent: Extent, start: number, byteSize: number) {
    if (key !== KEY) throw misuse('Get a segment from an arena, or from MemorySegment.wrap()');
    this.#scope = scope;
    this.#extent = extent;
    this.#start = start;
    this.#byteSize = byteSize;
  }

  static {
    created = {
      create: (scope, extent, start, size) => new MemorySegment(KEY, scope, extent, start, size),
      isSegment: (value): value is MemorySegment =>
        typeof value === 'object' && value !== null && #scope in value,
      scopeOf: (segment) => segment.#scope,
      windowOf: (segment) => segment.#extent,
      readableAt(segment, offset, byteSize) {
        if (typeof offset === 'bigint') offset = Number(offset);
        // What is read before the first branch can be moved out of the caller's loop. Once
        // `offset` is known to be a number, no user code can run, as `byteSize` is one too.
        const start = segment.#start;
        const limit = segment.#byteSize;
        const scope = segment.#scope;
        const isValid =
          scope.isOpen && Number.isInteger(offset) && offset >= 0 && offset <= limit - byteSize;
        (isValid ? reachable : unreachable).enforce(scope, limit, offset, byteSize);
        return start + offset;
      },
      writableAt(segment, offset, byteSize) {
        segment.#extent.guard.checkWrite(segment.#scope);
        return readableAt(segment, offset, byteSize);
      },
      spanOf(segment, forWriting) {
        const start = (forWriting ? writableAt : readableAt)(segment, 0, 0);
        const extent = segment.#extent.checked(segment.#extent.original);
        return { scope: segment.#scope, extent, start, byteSize: segment.#byteSize };
      },
    };
  }

  /** A segment over memory that V8 owns, with no copy. Detaching the buffer invalidates it. */
  static wrap(source: bulk.ByteSource): MemorySegment;
  static wrap(source: unknown, start?: unknown, end?: unknown): MemorySegment {
    // An offset alone cannot be told from the index that Array.from(buffers, wrap) passes.
    if (end !== undefined) bulk.refuseRange('wrap', start, end);
    const { buffer, byteOffset, length } = bulk.plainBytes('source', source, 'a buffer or a view');
    const window = length > 0 ? windowOver(buffer, byteOffset, length) : EMPTY_WINDOW;
    const extent = new Extent(ExtentKind.Wrapped, window, 0, length);
    const scope = new Scope(NOBODY);
    if (length > 0) scope.watch(extent.bytes);
    return new MemorySegment(KEY, scope, extent, 0, length);
  }

  /**
   * The same bytes as the segment that `share()` was called on, on any thread.
   * @throws `ERR_OFFHEAP_CLOSED` for a stale handle, `ERR_OFFHEAP_INVALID_ARGUMENT`
   */
  static attach(handle: SegmentHandle): MemorySegment {
    const { scope, extent, start, byteSize } = attachSpan(handle);
    return new MemorySegment(KEY, scope, extent, start, byteSize);
  }

  /** The size in bytes. It stays readable after the segment's memory has gone. */
  get byteSize(): number {
    return this.#byteSize;
  }

  /** The address of the first byte. @throws `ERR_OFFHEAP_CLOSED` */
  get address(): bigint {
    return this.#extent.addressOf(readableAt(this, 0, 0));
  }

  /** Whether the bytes can still be used: false once their owner has closed or released them. */
  get isAlive(): boolean {
    return this.#scope.poll() && this.#extent.isIntact;
  }

  /** Whether writes, views and pins are refused with `ERR_OFFHEAP_READ_ONLY`. */
  get isReadOnly(): boolean {
    return this.#extent.isReadOnly;
  }

  /**
   * Reads a signed 8-bit integer at byte `offset`.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`
   */
  getInt8(offset: number | bigint): number {
    const extent = this.#extent;
    return extent.checked(extent.view.getInt8(readableAt(this, offset, 1)));
  }

  /**
   * Writes a signed 8-bit integer at byte `offset`. A value out of range wraps.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_READ_ONLY`
   */
  setInt8(offset: number | bigint, value: number): void {
    if (typeof value !== 'number') value = toNumber(value);
    const extent = this.#extent;
    extent.checked(extent.view.setInt8(writableAt(this, offset, 1), value));
  }

  /**
   * Reads an unsigned 8-bit integer at byte `offset`.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`
   */
  getUint8(offset: number | bigint): number {
    const extent = this.#extent;
    return extent.checked(extent.view.getUint8(readableAt(this, offset, 1)));
  }

  /**
   * Writes an unsigned 8-bit integer at byte `offset`. A value out of range wraps.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_READ_ONLY`
   */
  setUint8(offset: number | bigint, value: number): void {
    if (typeof value !== 'number') value = toNumber(value);
    const extent = this.#extent;
    extent.checked(extent.view.setUint8(writableAt(this, offset, 1), value));
  }

  /**
   * Reads a signed 16-bit integer at byte `offset`, little-endian by default.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`
   */
  getInt16(offset: number | bigint, littleEndian = true): number {
    const extent = this.#extent;
    return extent.checked(extent.view.getInt16(readableAt(this, offset, 2), littleEndian));
  }

  /**
   * Writes a signed 16-bit integer at byte `offset`, little-endian by default.
   * A value out of range wraps.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_READ_ONLY`
   */
  setInt16(offset: number | bigint, value: number, littleEndian = true): void {
    if (typeof value !== 'number') value = toNumber(value);
    const extent = this.#extent;
    extent.checked(extent.view.setInt16(writableAt(this, offset, 2), value, littleEndian));
  }

  /**
   * Reads an unsigned 16-bit integer at byte `offset`, little-endian by default.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`
   */
  getUint16(offset: number | bigint, littleEndian = true): number {
    const extent = this.#extent;
    return extent.checked(extent.view.getUint16(readableAt(this, offset, 2), littleEndian));
  }

  /**
   * Writes an unsigned 16-bit integer at byte `offset`, little-endian by default.
   * A value out of range wraps.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_READ_ONLY`
   */
  setUint16(offset: number | bigint, value: number, littleEndian = true): void {
    if (typeof value !== 'number') value = toNumber(value);
    const extent = this.#extent;
    extent.checked(extent.view.setUint16(writableAt(this, offset, 2), value, littleEndian));
  }

  /**
   * Reads a signed 32-bit integer at byte `offset`, little-endian by default.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`
   */
  getInt32(offset: number | bigint, littleEndian = true): number {
    const extent = this.#extent;
    return extent.checked(extent.view.getInt32(readableAt(this, offset, 4), littleEndian));
  }

  /**
   * Writes a signed 32-bit integer at byte `offset`, little-endian by default.
   * A value out of range wraps.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_READ_ONLY`
   */
  setInt32(offset: number | bigint, value: number, littleEndian = true): void {
    if (typeof value !== 'number') value = toNumber(value);
    const extent = this.#extent;
    extent.checked(extent.view.setInt32(writableAt(this, offset, 4), value, littleEndian));
  }

  /**
   * Reads an unsigned 32-bit integer at byte `offset`, little-endian by default.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`
   */
  getUint32(offset: number | bigint, littleEndian = true): number {
    const extent = this.#extent;
    return extent.checked(extent.view.getUint32(readableAt(this, offset, 4), littleEndian));
  }

  /**
   * Writes an unsigned 32-bit integer at byte `offset`, little-endian by default.
   * A value out of range wraps.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_READ_ONLY`
   */
  setUint32(offset: number | bigint, value: number, littleEndian = true): void {
    if (typeof value !== 'number') value = toNumber(value);
    const extent = this.#extent;
    extent.checked(extent.view.setUint32(writableAt(this, offset, 4), value, littleEndian));
  }

  /**
   * Reads a 32-bit float at byte `offset`, little-endian by default.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`
   */
  getFloat32(offset: number | bigint, littleEndian = true): number {
    const extent = this.#extent;
    return extent.checked(extent.view.getFloat32(readableAt(this, offset, 4), littleEndian));
  }

  /**
   * Writes a 32-bit float at byte `offset`, little-endian by default. The value is rounded.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_READ_ONLY`
   */
  setFloat32(offset: number | bigint, value: number, littleEndian = true): void {
    if (typeof value !== 'number') value = toNumber(value);
    const extent = this.#extent;
    extent.checked(extent.view.setFloat32(writableAt(this, offset, 4), value, littleEndian));
  }

  /**
   * Reads a 64-bit float at byte `offset`, little-endian by default.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`
   */
  getFloat64(offset: number | bigint, littleEndian = true): number {
    const extent = this.#extent;
    return extent.checked(extent.view.getFloat64(readableAt(this, offset, 8), littleEndian));
  }

  /**
   * Writes a 64-bit float at byte `offset`, little-endian by default.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_READ_ONLY`
   */
  setFloat64(offset: number | bigint, value: number, littleEndian = true): void {
    if (typeof value !== 'number') value = toNumber(value);
    const extent = this.#extent;
    extent.checked(extent.view.setFloat64(writableAt(this, offset, 8), value, littleEndian));
  }

  /**
   * Reads a signed 64-bit integer at byte `offset`, little-endian by default.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`
   */
  getBigInt64(offset: number | bigint, littleEndian = true): bigint {
    const extent = this.#extent;
    return extent.checked(extent.view.getBigInt64(readableAt(this, offset, 8), littleEndian));
  }

  /**
   * Writes a signed 64-bit integer at byte `offset`, little-endian by default.
   * A value out of range wraps.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_READ_ONLY`
   */
  setBigInt64(offset: number | bigint, value: bigint, littleEndian = true): void {
    if (typeof value !== 'bigint') value = toBigInt(value);
    const extent = this.#extent;
    extent.checked(extent.view.setBigInt64(writableAt(this, offset, 8), value, littleEndian));
  }

  /**
   * Reads an unsigned 64-bit integer at byte `offset`, little-endian by default.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`
   */
  getBigUint64(offset: number | bigint, littleEndian = true): bigint {
    const extent = this.#extent;
    return extent.checked(extent.view.getBigUint64(readableAt(this, offset, 8), littleEndian));
  }

  /**
   * Writes an unsigned 64-bit integer at byte `offset`, little-endian by default.
   * A value out of range wraps.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_READ_ONLY`
   */
  setBigUint64(offset: number | bigint, value: bigint, littleEndian = true): void {
    if (typeof value !== 'bigint') value = toBigInt(value);
    const extent = this.#extent;
    extent.checked(extent.view.setBigUint64(writableAt(this, offset, 8), value, littleEndian));
  }

  /** Returns whether the byte at `offset` is not zero. It throws as `getUint8` does. */
  getBoolean(offset: number | bigint): boolean {
    return this.getUint8(offset) !== 0;
  }

  /** Writes the byte 1 or 0 at `offset`. It throws as `setUint8` does. */
  setBoolean(offset: number | bigint, value: boolean): void {
    this.setUint8(offset, value ? 1 : 0);
  }

  /** Reads a copy of the value or record at `offset`, which is in bytes. Default offset: 0. */
  get<L extends Layout>(layout: L, offset: number | bigint = 0): Infer<L> {
    const { byteSize, decode } = layoutCodecOf(layout);
    const extent = this.#extent;
    return extent.checked(decode(extent.view, readableAt(this, offset, byteSize)));
  }

  /** Writes all of `value` at byte `offset`, or nothing. @throws `ERR_OFFHEAP_INVALID_RECORD` */
  set<L extends Layout>(layout: L, offset: number | bigint, value: InferInput<L>): void {
    const fault = layoutCodecOf(layout).store(this, offset, value);
    if (fault !== undefined) throw fault.toError();
  }

  /** Reads a C string: up to the first NUL, which must be inside the segment. Default: UTF-8. */
  getString(offset: number | bigint = 0, encoding: StringEncoding = 'utf8'): string {
    return this.#extent.checked(text.readString(spanOf(this.asSlice(offset)), encoding));
  }

  /**
   * Writes a C string: `value` and a NUL. Default encoding: UTF-8.
   * @returns The bytes written, with the NUL.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for text that the encoding cannot hold.
   */
  setString(offset: number | bigint, value: string, encoding: StringEncoding = 'utf8'): number {
    const byteSize = text.measureString(value, encoding);
    text.writeString(spanOf(this.asSlice(offset, byteSize), true), value, encoding);
    return this.#extent.checked(byteSize);
  }

  /**
   * Reads `byteSize` bytes at `offset` as text, by default all the bytes as UTF-8. A NUL is a
   * character like any other, and invalid UTF-8 becomes U+FFFD. It works on a read-only segment.
   */
  getText(
    offset: number | bigint = 0,
    byteSize?: number | bigint,
    encoding: StringEncoding = 'utf8',
  ): string {
    return this.#extent.checked(text.readText(spanOf(this.asSlice(offset, byteSize)), encoding));
  }

  /**
   * Writes all of `value` at `offset` with no NUL after it, or nothing. Default encoding: UTF-8.
   * @returns The bytes written.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for text that the encoding cannot hold.
   */
  setText(offset: number | bigint, value: string, encoding: StringEncoding = 'utf8'): number {
    const byteSize = text.measureText(value, encoding);
    text.writeString(spanOf(this.asSlice(offset, byteSize), true), value, encoding);
    return this.#extent.checked(byteSize);
  }

  /** `byteSize` of these bytes from `offset`, with no copy and the same lifetime. Default: the rest. */
  asSlice(offset: number | bigint, byteSize?: number | bigint): MemorySegment {
    const size = numberOf(byteSize);
    if (size !== undefined && !(Number.isInteger(size) && size >= 0)) {
      throw refusal(this.#scope, this.#byteSize, numberOf(offset), size);
    }
    const start = this.#extent.checked(readableAt(this, offset, size ?? 0));
    const rest = this.#byteSize - (start - this.#start);
    return new MemorySegment(KEY, this.#scope, this.#extent, start, size ?? rest);
  }

  /** The same bytes, as a segment that refuses writes, views and pins. */
  asReadOnly(): MemorySegment {
    const { scope, extent, start, byteSize } = spanOf(this);
    return new MemorySegment(KEY, scope, extent.asReadOnly(), start, byteSize);
  }

  /** As `asBuffer()`, but returns an ArrayBuffer. Do not hand it to asynchronous I/O either. */
  asArrayBuffer(): ArrayBuffer;
  asArrayBuffer(start?: unknown): ArrayBuffer {
    bulk.refuseRange('asArrayBuffer', start);
    return views.exposeArrayBuffer(spanOf(this, true));
  }

  /**
   * A view: a Buffer over exactly these bytes, with no copy. It becomes empty when the owner closes.
   *
   * **Use it only in synchronous code.** If the owner closes while I/O is using the view, a socket
   * sends zeros, a Writable never finishes, and zlib can abort the process. For I/O use `writeTo`,
   * `readFrom`, `toReadable`, `withPin`, or a copy from `toBuffer`. Run with
   * `NODE_DEBUG=offheap-arena` to be warned of this mistake.
   */
  asBuffer(): Buffer;
  asBuffer(start?: unknown): Buffer {
    bulk.refuseRange('asBuffer', start);
    return views.exposeBuffer(spanOf(this, true));
  }

  /**
   * As `asBuffer()`, but returns a typed array such as `Float64Array`.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` unless the size and address are multiples of an element.
   */
  asTypedArray<T>(Class: views.TypedArrayClass<T>): T;
  asTypedArray<T>(Class: views.TypedArrayClass<T>, start?: unknown, end?: unknown): T {
    bulk.refuseRange('asTypedArray', start, end);
    const elementSize = views.elementSizeOf(Class);
    return views.exposeTypedArray(spanOf(this, true), Class, elementSize);
  }

  /**
   * A copy that outlives the segment: of the bytes from `start` up to `end`, by default all.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  toBuffer(start?: number | bigint, end?: number | bigint): Buffer {
    return this.#extent.checked(bulk.copyOf(bulk.partOf(bytesOver(spanOf(this)), start, end)));
  }

  /** Sets the bytes from `start` up to `end`, by default all, to `byte`: from -128 to 255. */
  fill(byte: number, start?: number | bigint, end?: number | bigint): this {
    checkInteger('byte', byte, -128, 255);
    bulk.fill(spanOf(this, true), byte, start, end);
    return this.#extent.checked(this);
  }

  /**
   * Copies `source` to `offset` in this segment: its bytes from `sourceStart` up to `sourceEnd`, by
   * default all. The two may overlap. Unlike `Buffer.copy`, it throws if they do not fit.
   */
  copyFrom(
    source: MemorySegment | bulk.ByteSource,
    offset: number | bigint = 0,
    sourceStart?: number | bigint,
    sourceEnd?: number | bigint,
  ): this {
    const bytes = bulk.partOf(bytesOf('source', source, false), sourceStart, sourceEnd);
    this.#extent.bytes.set(bytes, writableAt(this, offset, bytes.length));
    return checkedWith(this, source, this);
  }

  /**
   * Copies this segment to `offset` in `target`: its bytes from `start` up to `end`, by default all.
   * The two may overlap. Unlike `Buffer.copy`, it throws if they do not fit.
   */
  copyTo(
    target: MemorySegment | bulk.ByteSource,
    offset: number | bigint = 0,
    start?: number | bigint,
    end?: number | bigint,
  ): void {
    const to = bytesOf('target', target, true);
    const from = bulk.partOf(bytesOver(spanOf(this)), start, end);
    const at = numberOf(offset);
    bulk.checkRange(at, from.length, to.length);
    checkedWith(this, target, to.set(from, at));
  }

  /** Returns the first offset where the two differ or one ends, or -1 if they are equal. */
  mismatch(other: MemorySegment | bulk.ByteSource): number;
  mismatch(other: unknown, start?: unknown, end?: unknown): number {
    return pairWith(this, 'mismatch', other, bulk.mismatch, start, end);
  }

  /** Returns -1, 0 or 1 as this sorts before, with or after `other`, by unsigned bytes. */
  compare(other: MemorySegment | bulk.ByteSource): -1 | 0 | 1;
  compare(other: unknown, start?: unknown, end?: unknown): -1 | 0 | 1 {
    return pairWith(this, 'compare', other, bulk.compare, start, end);
  }

  /** Returns whether the two hold the same bytes. `assert.deepStrictEqual` agrees, but is slower. */
  equals(other: MemorySegment | bulk.ByteSource): boolean;
  equals(other: unknown, start?: unknown, end?: unknown): boolean {
    return pairWith(this, 'equals', other, bulk.mismatch, start, end) === -1;
  }

  /** Exchanges contents with `other`, which has the same size and does not partly overlap. */
  swap(other: MemorySegment | bulk.ByteSource): void;
  swap(other: unknown, start?: unknown, end?: unknown): void {
    pairWith(this, 'swap', other, bulk.swap, start, end);
  }

  /**
   * A Buffer for I/O, which stays valid until the pin is released, even if the owner closes. Release
   * it only after the I/O has ended; `withPin` does that for you.
   */
  pin(): Pin;
  pin(start?: unknown): Pin {
    bulk.refuseRange('pin', start);
    return new BufferPin(spanOf(this, true));
  }

  /**
   * Calls `use` with a Buffer over these bytes, and returns its result. The Buffer stays valid, even
   * if the owner closes, until `use` returns or the promise that it returns settles.
   * @example const packed = await segment.withPin((buffer) => promisify(gzip)(buffer));
   */
  withPin<T>(use: (buffer: Buffer) => PromiseLike<T>): Promise<T>;
  /** As above, for a function that finishes with the Buffer before it returns. */
  withPin<T>(use: (buffer: Buffer) => T): T;
  withPin(use: (buffer: Buffer) => unknown): unknown {
    checkFunction('use', use);
    return withPin(spanOf(this, true), use);
  }

  /**
   * Reads from a file descriptor or `FileHandle` until the segment is full or the file ends, and
   * resolves to the number of bytes read. The segment is pinned meanwhile. `position` is in bytes;
   * by default it is the file's current one. It rejects with the errors of `fs` too.
   */
  readFrom(file: number | FileHandle, position?: FilePosition): Promise<number> {
    return readSpan(() => spanOf(this, true), file, position);
  }

  /**
   * Writes every byte to a file descriptor, a `FileHandle` or a writable stream, and leaves it open.
   * The segment is pinned meanwhile. `position` is in bytes, and only for files. It resolves once
   * the target has taken the last byte. It rejects with the target's error, or with
   * `ERR_OFFHEAP_CLOSED` if the stream or its connection closes first.
   */
  writeTo(target: WriteTarget, position?: FilePosition): Promise<void> {
    return writeSpan(() => spanOf(this), target, position);
  }

  /**
   * Returns a stream of the bytes, as copies that are safe to keep. The segment is pinned until the
   * stream ends or is destroyed, so its owner may close at once. The stream destroys itself if the
   * destination that it is piped to closes early. One that is dropped unpins when it is collected.
   */
  toReadable(): Readable {
    return readableOver(spanOf(this));
  }

  /** For a segment of a mapped file: resolves once the changes to these bytes are on disk. */
  async flush(): Promise<void> {
    return flush(spanOf(this));
  }

  /** As `flush()`, but blocks the thread until the changes are on disk. */
  flushSync(): void {
    flushSync(spanOf(this));
  }

  /** A handle for `MemorySegment.attach`. @throws `ERR_OFFHEAP_WRONG_THREAD` unless shared. */
  share(): SegmentHandle {
    return shareSpan(spanOf(this), this.#extent.isReadOnly);
  }

  /** Releases a `malloc` block, a pool's lease or a manager's page. Safe to repeat. */
  release(): void {
    if (this.#scope.head !== this) {
      throw misuse("A slice or an arena's segment cannot be released; end what it came from");
    }
    this.#scope.close();
  }

  /** As `release()`, but does nothing for a segment that something else owns. */
  [Symbol.dispose](): void {
    if (this.#scope.head === this) this.#scope.close();
  }

  /** @internal */
  get [segmentAccess](): SegmentAccess<MemorySegment> | undefined {
    return #scope in this ? internals : undefined;
  }

  /** Describes the segment. For its bytes as text, use `getText`. */
  toString(): string;
  toString(encoding?: unknown): string {
    if (encoding !== undefined) throw misuse('For the bytes of a segment as text, use getText()');
    return this[inspect.custom]();
  }

  /** @internal `assert.deepStrictEqual` sees no private field, but it does compare this. */
  get [Symbol.toStringTag](): string | undefined {
    if (!isSegment(this)) return undefined;
    return this.#scope.isOpen && this.#extent.isIntact ? contentTag(spanOf(this)) : 'MemorySegment';
  }

  /** @internal */
  [inspect.custom](): string {
    if (!isSegment(this)) return 'MemorySegment {}';
    const state = `isAlive: ${this.#scope.isOpen}, isReadOnly: ${this.#extent.isReadOnly}`;
    return `MemorySegment { byteSize: ${this.byteSize}, ${state} }`;
  }
}

const internals = created;
/** @internal */
export const segmentInternals = internals;
const { isSegment, readableAt, spanOf, windowOf, writableAt } = internals;

/** May run user code, so call it before checking any other segment. */
function bytesOf(name: string, source: unknown, forWriting: boolean): Uint8Array {
  if (isSegment(source)) return bytesOver(spanOf(source, forWriting));
  return bulk.plainBytes(name, source, 'a segment, a buffer or a view');
}

// These are not private methods, because those add a field to every instance.

/** Returns `result`, unless either of the two lies in a mapped file that has lost pages. */
function checkedWith<T>(segment: MemorySegment, other: unknown, result: T): T {
  if (isSegment(other)) windowOf(other).checked();
  return windowOf(segment).checked(result);
}

function pairWith<T>(
  segment: MemorySegment,
  method: string,
  other: unknown,
  operation: (ours: Uint8Array, theirs: Uint8Array) => T,
  start: unknown,
  end: unknown,
): T {
  bulk.refuseRange(method, start, end);
  const writes = operation === bulk.swap;
  const theirs = bytesOf('other', other, writes);
  return checkedWith(segment, other, operation(bytesOver(spanOf(segment, writes)), theirs));
}
