import { invalidType, misuse, readOnly } from '../errors';
import { rangeError } from './bulk';
import type { Extent } from './extent';
import type { Scope, Span } from './scope';
import { toBigInt, toNumber } from './values';

/** @internal What the rest of the package may do with a segment, and users may not. */
export interface Access {
  readonly isSegment: (value: unknown) => boolean;
  /** Unlike the getter, this cannot be overridden. */
  readonly isReadOnly: (segment: CheckedBytes) => boolean;
  readonly scopeOf: (segment: CheckedBytes) => Scope;
  /** It covers more than the segment, so users must never get it. */
  readonly viewOf: (segment: CheckedBytes) => DataView;
  /** Checks liveness and bounds, and gives the position in `viewOf(segment)`. */
  readonly readableAt: (segment: CheckedBytes, offset: number, byteSize: number) => number;
  /** As `readableAt`, and refuses a read-only segment. */
  readonly writableAt: (segment: CheckedBytes, offset: number, byteSize: number) => number;
  /** Checks as `readableAt` or `writableAt` does, by default for the whole segment. */
  readonly spanOf: (
    segment: CheckedBytes,
    forWriting?: boolean,
    offset?: number,
    byteSize?: number,
  ) => Span;
}

let granted!: Access;

/** @internal Anyone can reach the class through an instance; only the holder of this can use it. */
export const KEY = Symbol('MemorySegment');

/**
 * The half of `MemorySegment` that holds its state: the check that every access goes through, and
 * the accessors for single values. It has no other subclass.
 */
export abstract class CheckedBytes {
  readonly #scope: Scope;
  readonly #extent: Extent;
  readonly #start: number = 0;
  readonly #byteSize: number = 0;
  readonly #isReadOnly: boolean;

  /** @internal */
  constructor(
    key: symbol,
    scope: Scope,
    extent: Extent,
    start: number,
    byteSize: number,
    isReadOnly: boolean,
  ) {
    if (key !== KEY) throw notForUsers();
    this.#scope = scope;
    this.#extent = extent;
    this.#start = start;
    this.#byteSize = byteSize;
    this.#isReadOnly = isReadOnly;
  }

  static {
    granted = {
      isSegment: (value) => typeof value === 'object' && value !== null && #scope in value,
      isReadOnly: (segment) => segment.#isReadOnly,
      scopeOf: (segment) => segment.#scope,
      viewOf: (segment) => segment.#extent.view,
      readableAt(segment, offset, byteSize) {
        if (
          Number.isInteger(offset) &&
          offset >= 0 &&
          offset <= segment.#byteSize - byteSize &&
          segment.#scope.isOpen
        ) {
          return segment.#start + offset;
        }
        throw refusal(segment, offset, byteSize);
      },
      writableAt(segment, offset, byteSize) {
        if (segment.#isReadOnly) throw readOnlyRefusal(segment);
        return readableAt(segment, offset, byteSize);
      },
      spanOf(segment, forWriting = false, offset = 0, byteSize = segment.#byteSize) {
        const start = (forWriting ? writableAt : readableAt)(segment, offset, byteSize);
        return { scope: segment.#scope, extent: segment.#extent, start, byteSize };
      },
    };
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
    return this.#isReadOnly;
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
}

/** @internal */
export const access = granted;
const { readableAt, writableAt, scopeOf } = access;

function notForUsers(): Error {
  return misuse('Get a segment from an arena, or from MemorySegment.wrap()');
}

/** @internal */
export function notASegment(name: string, value: unknown): Error {
  return invalidType(name, 'a MemorySegment', value);
}

/** @internal Why `byteSize` bytes at `offset` cannot be reached. */
export function refusal(segment: CheckedBytes, offset: unknown, byteSize: unknown): Error {
  const scope = scopeOf(segment);
  return scope.isOpen ? rangeError(offset, byteSize, segment.byteSize) : scope.closedError();
}

function readOnlyRefusal(segment: CheckedBytes): Error {
  const scope = scopeOf(segment);
  if (!scope.isOpen) return scope.closedError();
  return readOnly('The segment is read-only, so it takes no writes and gives no views; copy it');
}
