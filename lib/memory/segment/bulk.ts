// Operations on whole ranges of bytes.
import { types } from 'node:util';
import { numberOf } from '../../checks';
import {
  closed,
  invalidType,
  misuse,
  outOfBounds,
  outOfMemory,
  show,
  showBytes,
} from '../../errors';
import { bytesOver, type Span } from '../lifetime/span';
import { byteTools } from '../native';

/** A Buffer, any other typed array, a DataView, an ArrayBuffer or a SharedArrayBuffer. */
export type ByteSource = ArrayBufferView | ArrayBufferLike;

/**
 * @internal
 * A plain array over a caller's bytes, whose methods are the built-in ones. It may run the caller's
 * getters, so check liveness after it.
 */
export function plainBytes(name: string, source: unknown, expected: string): Uint8Array {
  const isView = ArrayBuffer.isView(source);
  if (!isView && !types.isAnyArrayBuffer(source)) throw invalidType(name, expected, source);
  try {
    return isView
      ? new Uint8Array(source.buffer, source.byteOffset, source.byteLength)
      : new Uint8Array(source);
  } catch {
    throw closed(`${name} has been detached: it was transferred, or its arena is closed`);
  }
}

/** @internal The error for `byteSize` bytes at `offset` that are not inside `limit` bytes. */
export function rangeError(offset: unknown, byteSize: unknown, limit: number): Error {
  if (typeof offset !== 'number') return invalidType('offset', 'a number', offset);
  if (typeof byteSize !== 'number') return invalidType('byteSize', 'a number', byteSize);
  return outOfBounds(
    `${show(byteSize)} ${byteSize === 1 ? 'byte' : 'bytes'} at offset ${show(offset)} ` +
      `cannot be within ${showBytes(limit)}; use whole numbers that end at or before ${limit}`,
  );
}

/** @internal */
export function checkRange(offset: number, byteSize: number, limit: number): void {
  if (!(Number.isInteger(offset) && offset >= 0 && offset <= limit - byteSize)) {
    throw rangeError(offset, byteSize, limit);
  }
}

/** @internal The bytes from `start` up to `end`, as in Buffer's methods, but never clamped. */
export function partOf(bytes: Uint8Array, start: unknown, end: unknown): Uint8Array {
  if (start === undefined && end === undefined) return bytes;
  const from = numberOf(start === undefined ? 0 : start);
  const to = numberOf(end === undefined ? bytes.length : end);
  if (typeof from !== 'number') throw invalidType('start', 'a number', from);
  if (typeof to !== 'number') throw invalidType('end', 'a number', to);
  if (
    Number.isInteger(from) &&
    Number.isInteger(to) &&
    from >= 0 &&
    from <= to &&
    to <= bytes.length
  ) {
    return bytes.subarray(from, to);
  }
  throw outOfBounds(
    `The range from ${from} to ${to} cannot be within ${showBytes(bytes.length)}; ` +
      `use whole numbers in order, from 0 to ${bytes.length}`,
  );
}

/**
 * @internal
 * Refuses a range that `method` would otherwise drop. An array's `map` and `forEach` pass an index
 * and then the array, which is no range.
 */
export function refuseRange(method: string, start: unknown, end?: unknown): void {
  if (typeof numberOf(start) !== 'number' || typeof end === 'object') return;
  throw misuse(`${method}() takes no range; choose the bytes with asSlice(offset, byteSize) first`);
}

/** @internal */
export function fill(span: Span, byte: number, from: unknown, to: unknown): void {
  const { extent, start, byteSize } = span;
  if (from === undefined && to === undefined) extent.bytes.fill(byte, start, start + byteSize);
  else partOf(bytesOver(span), from, to).fill(byte);
}

/** @internal */
export function copyOf(bytes: Uint8Array): Buffer {
  try {
    return Buffer.from(bytes);
  } catch {
    throw outOfMemory(bytes.length);
  }
}

/** @internal */
export function mismatch(a: Uint8Array, b: Uint8Array): number {
  const common = byteTools.commonPrefix(a, b);
  return common === a.length && common === b.length ? -1 : common;
}

/** @internal */
export function compare(a: Uint8Array, b: Uint8Array): -1 | 0 | 1 {
  const at = mismatch(a, b);
  if (at === -1) return 0;
  return (a[at] ?? -1) < (b[at] ?? -1) ? -1 : 1;
}

/** @internal */
export function swap(a: Uint8Array, b: Uint8Array): void {
  if (a.length !== b.length) {
    throw misuse(`Cannot swap ${showBytes(a.length)} with ${showBytes(b.length)}; slice to match`);
  }
  if (!byteTools.swap(a, b)) throw misuse('Cannot swap two ranges that overlap');
}
