import type { FileHandle } from 'node:fs/promises';
import { inspect } from 'node:util';
import { checkInteger } from '../../checks';
import '../../dispose';
import { misuse, outOfMemory } from '../../errors';
import type { Infer, InferInput, Layout } from '../../layout';
import { type SegmentAccess, segmentAccess } from '../../layout/codec/segment-access';
import { layoutCodecOf } from '../../layout/layout';
import { EMPTY_WINDOW, Extent, ExtentKind, NO_EXTENT, windowOver } from '../blocks/extent';
import { type Pin, BufferPin } from '../lifetime/pin';
import { NOBODY, Scope } from '../lifetime/scope';
import { bytesOver, type Span } from '../lifetime/span';
import { flush, flushSync } from '../mapped-file';
import type { SegmentHandle } from '../sharing/handles';
import { attachSpan, shareSpan } from '../sharing/shared-arena';
import * as bulk from './bulk';
import { toBigInt, toNumber } from './conversions';
import { type FilePosition, openSource, openTarget, transfer } from './io';
import { readOnlyRefusal, refusal } from './refusals';
import { measureString, readString, type StringEncoding, writeString } from './strings';
import * as exposure from './views';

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

/**
 * A run of bytes with bounds and a lifetime. Offsets are in bytes from its start, and need no
 * alignment. The accessors are DataView's, with its conversions, but little-endian by default.
 *
 * Any method may throw `ERR_OFFHEAP_CLOSED` once the memory's owner has ended it,
 * `ERR_OFFHEAP_OUT_OF_BOUNDS`, or `ERR_OFFHEAP_INVALID_ARGUMENT`. One that writes or gives a view
 * throws `ERR_OFFHEAP_READ_ONLY` on a read-only segment. After an error the bytes are unchanged.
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
      viewOf: (segment) => segment.#extent.view,
      readableAt(segment, offset, byteSize) {
        const limit = segment.#byteSize;
        const scope = segment.#scope;
        if (Number.isInteger(offset) && offset >= 0 && offset <= limit - byteSize && scope.isOpen) {
          return segment.#start + offset;
        }
        throw refusal(scope, limit, offset, byteSize);
      },
      writableAt(segment, offset, byteSize) {
        if (segment.#extent.isReadOnly) throw readOnlyRefusal(segment.#scope);
        return readableAt(segment, offset, byteSize);
      },
      spanOf(segment, forWriting) {
        const start = (forWriting ? writableAt : readableAt)(segment, 0, 0);
        const extent = segment.#extent.original;
        return { scope: segment.#scope, extent, start, byteSize: segment.#byteSize };
      },
    };
  }

  /** A segment over memory that V8 owns, with no copy. It dies if the buffer is detached. */
  static wrap(source: bulk.ByteSource): MemorySegment {
    const { buffer, byteOffset, length } = bulk.plainBytes('source', source, 'a buffer or a view');
    const window = length > 0 ? windowOver(buffer, byteOffset, length) : EMPTY_WINDOW;
    const extent = new Extent(ExtentKind.Wrapped, window, 0, length);
    const scope = new Scope(NOBODY);
    if (length > 0) scope.watch(extent.bytes);
    return new MemorySegment(KEY, scope, extent, 0, length);
  }

  /** The same bytes as the segment that `share()` was called on, on any thread. */
  static attach(handle: SegmentHandle): MemorySegment {
    const { scope, extent, start, byteSize } = attachSpan(handle);
    return new MemorySegment(KEY, scope, extent, start, byteSize);
  }

  get byteSize(): number {
    return this.#byteSize;
  }

  /** The address of the first byte. A dead segment has none, and throws. */
  get address(): bigint {
    return this.#extent.addressOf(readableAt(this, 0, 0));
  }

  get isAlive(): boolean {
    return this.#scope.poll();
  }

  get isReadOnly(): boolean {
    return this.#extent.isReadOnly;
  }

  getInt8(offset: number): number {
    return this.#extent.view.getInt8(readableAt(this, offset, 1));
  }

  setInt8(offset: number, value: number): void {
    if (typeof value !== 'number') value = toNumber(value);
    this.#extent.view.setInt8(writableAt(this, offset, 1), value);
  }

  getUint8(offset: number): number {
    return this.#extent.view.getUint8(readableAt(this, offset, 1));
  }

  setUint8(offset: number, value: number): void {
    if (typeof value !== 'number') value = toNumber(value);
    this.#extent.view.setUint8(writableAt(this, offset, 1), value);
  }

  getInt16(offset: number, littleEndian = true): number {
    return this.#extent.view.getInt16(readableAt(this, offset, 2), littleEndian);
  }

  setInt16(offset: number, value: number, littleEndian = true): void {
    if (typeof value !== 'number') value = toNumber(value);
    this.#extent.view.setInt16(writableAt(this, offset, 2), value, littleEndian);
  }

  getUint16(offset: number, littleEndian = true): number {
    return this.#extent.view.getUint16(readableAt(this, offset, 2), littleEndian);
  }

  setUint16(offset: number, value: number, littleEndian = true): void {
    if (typeof value !== 'number') value = toNumber(value);
    this.#extent.view.setUint16(writableAt(this, offset, 2), value, littleEndian);
  }

  getInt32(offset: number, littleEndian = true): number {
    return this.#extent.view.getInt32(readableAt(this, offset, 4), littleEndian);
  }

  setInt32(offset: number, value: number, littleEndian = true): void {
    if (typeof value !== 'number') value = toNumber(value);
    this.#extent.view.setInt32(writableAt(this, offset, 4), value, littleEndian);
  }

  getUint32(offset: number, littleEndian = true): number {
    return this.#extent.view.getUint32(readableAt(this, offset, 4), littleEndian);
  }

  setUint32(offset: number, value: number, littleEndian = true): void {
    if (typeof value !== 'number') value = toNumber(value);
    this.#extent.view.setUint32(writableAt(this, offset, 4), value, littleEndian);
  }

  getFloat32(offset: number, littleEndian = true): number {
    return this.#extent.view.getFloat32(readableAt(this, offset, 4), littleEndian);
  }

  setFloat32(offset: number, value: number, littleEndian = true): void {
    if (typeof value !== 'number') value = toNumber(value);
    this.#extent.view.setFloat32(writableAt(this, offset, 4), value, littleEndian);
  }

  getFloat64(offset: number, littleEndian = true): number {
    return this.#extent.view.getFloat64(readableAt(this, offset, 8), littleEndian);
  }

  setFloat64(offset: number, value: number, littleEndian = true): void {
    if (typeof value !== 'number') value = toNumber(value);
    this.#extent.view.setFloat64(writableAt(this, offset, 8), value, littleEndian);
  }

  getBigInt64(offset: number, littleEndian = true): bigint {
    return this.#extent.view.getBigInt64(readableAt(this, offset, 8), littleEndian);
  }

  setBigInt64(offset: number, value: bigint, littleEndian = true): void {
    if (typeof value !== 'bigint') value = toBigInt(value);
    this.#extent.view.setBigInt64(writableAt(this, offset, 8), value, littleEndian);
  }

  getBigUint64(offset: number, littleEndian = true): bigint {
    return this.#extent.view.getBigUint64(readableAt(this, offset, 8), littleEndian);
  }

  setBigUint64(offset: number, value: bigint, littleEndian = true): void {
    if (typeof value !== 'bigint') value = toBigInt(value);
    this.#extent.view.setBigUint64(writableAt(this, offset, 8), value, littleEndian);
  }

  /** Whether the byte at `offset` is not zero. */
  getBoolean(offset: number): boolean {
    return this.getUint8(offset) !== 0;
  }

  setBoolean(offset: number, value: boolean): void {
    this.setUint8(offset, value ? 1 : 0);
  }

  /** Reads a copy of the value or record at `offset`, which is in bytes. */
  get<L extends Layout>(layout: L, offset = 0): Infer<L> {
    const { byteSize, decode } = layoutCodecOf(layout);
    return decode(this.#extent.view, readableAt(this, offset, byteSize));
  }

  /** Writes all of `value` at `offset`, or nothing. @throws `ERR_OFFHEAP_INVALID_RECORD` */
  set<L extends Layout>(layout: L, offset: number, value: InferInput<L>): void {
    const fault = layoutCodecOf(layout).store(this, offset, value);
    if (fault !== undefined) throw fault.toError();
  }

  /** Reads up to the first NUL, which must be inside the segment. */
  getString(offset = 0, encoding: StringEncoding = 'utf8'): string {
    return readString(spanOf(this.asSlice(offset)), encoding);
  }

  /** Writes `text` and a NUL, and gives their size. Refuses text that the encoding cannot hold. */
  setString(offset: number, text: string, encoding: StringEncoding = 'utf8'): number {
    const byteSize = measureString(text, encoding);
    writeString(spanOf(this.asSlice(offset, byteSize), true), text, encoding);
    return byteSize;
  }

  /** Some of these bytes, with the same lifetime. `byteSize` defaults to the rest. */
  asSlice(offset: number, byteSize?: number): MemorySegment {
    if (byteSize !== undefined && !(Number.isInteger(byteSize) && byteSize >= 0)) {
      throw refusal(this.#scope, this.#byteSize, offset, byteSize);
    }
    const start = readableAt(this, offset, byteSize ?? 0);
    byteSize ??= this.#byteSize - offset;
    return new MemorySegment(KEY, this.#scope, this.#extent, start, byteSize);
  }

  /** The same bytes, refusing writes and views. */
  asReadOnly(): MemorySegment {
    const { scope, extent, start, byteSize } = spanOf(this);
    return new MemorySegment(KEY, scope, extent.asReadOnly(), start, byteSize);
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
    this.#extent.bytes.set(bytes, writableAt(this, offset, bytes.length));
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
    return new BufferPin(spanOf(this, true));
  }

  /** Reads, pinned, until it is full or the file ends, and gives the count. `fs` may reject too. */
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
    const written = await transfer(spanOf(this), channel, this.#extent.isReadOnly);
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
    return shareSpan(spanOf(this), this.#extent.isReadOnly);
  }

  /** Gives back a `malloc` block, a pool's lease or a manager's page. Safe to repeat. */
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
const { isSegment, readableAt, spanOf, writableAt } = internals;

/** May run user code, so call it before checking any other segment. */
function bytesOf(name: string, source: unknown, forWriting: boolean): Uint8Array {
  if (isSegment(source)) return bytesOver(spanOf(source, forWriting));
  return bulk.plainBytes(name, source, 'a segment, a buffer or a view');
}
