// Operations on whole runs of bytes.
import { types } from 'node:util';
import { closed, invalidType, misuse, outOfBounds, show, showBytes } from '../../errors';
import { byteTools } from '../native';

/** Bytes that V8 holds. */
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
