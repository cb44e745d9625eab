import { inspect } from 'node:util';

/** The `code` of every error that this package makes. */
export type OffHeapErrorCode = `ERR_OFFHEAP_${
  | 'CLOSED'
  | 'OUT_OF_BOUNDS'
  | 'INVALID_ARGUMENT'
  | 'READ_ONLY'
  | 'WRONG_THREAD'
  | 'LIMIT'
  | 'OUT_OF_MEMORY'
  | 'INVALID_RECORD'
  | 'INVALID_FILE'
  | 'MAPPED_FILE'
  | 'SPILL'
  | 'UNSUPPORTED'
  | 'CLOSE_ACTION'
  | 'LEAK'}`;

/** An `Error`, `TypeError` or `RangeError` with a stable `code`. */
export interface OffHeapError extends Error {
  /** What went wrong. It stays the same from release to release, while the message may change. */
  readonly code: OffHeapErrorCode;
}

/** Builds an error of the given class and code. */
export function codedError(
  Class: new (message: string, options?: ErrorOptions) => Error,
  code: OffHeapErrorCode,
  message: string,
  options?: ErrorOptions,
): OffHeapError {
  return Object.assign(new Class(message, options), { code });
}

/** Renders a caller's value for a message, briefly and without running its getters. */
export function show(value: unknown): string {
  return inspect(value, {
    depth: 0,
    maxArrayLength: 4,
    maxStringLength: 60,
    breakLength: Infinity,
    customInspect: false,
  });
}

/** Renders a size as `1,048,576 bytes`. */
export function showBytes(byteSize: number): string {
  const digits = String(byteSize).replace(/\B(?=(\d{3})+$)/g, ',');
  return `${digits} ${byteSize === 1 ? 'byte' : 'bytes'}`;
}

/** An argument of the wrong type. `expected` completes "`name` must be ...". */
export function invalidType(name: string, expected: string, actual: unknown): OffHeapError {
  return misuse(`${name} must be ${expected}; received ${show(actual)}`);
}

/** An argument of the right type but the wrong value. `expected` completes "`name` must be ...". */
export function invalidValue(name: string, expected: string, actual: unknown): OffHeapError {
  const message = `${name} must be ${expected}; received ${show(actual)}`;
  return codedError(RangeError, 'ERR_OFFHEAP_INVALID_ARGUMENT', message);
}

/** A call that makes no sense with these arguments or in this state. */
export function misuse(message: string): OffHeapError {
  return codedError(TypeError, 'ERR_OFFHEAP_INVALID_ARGUMENT', message);
}

export function closed(message: string): OffHeapError {
  return codedError(Error, 'ERR_OFFHEAP_CLOSED', message);
}

export function outOfBounds(message: string): OffHeapError {
  return codedError(RangeError, 'ERR_OFFHEAP_OUT_OF_BOUNDS', message);
}

export function readOnly(message: string): OffHeapError {
  return codedError(TypeError, 'ERR_OFFHEAP_READ_ONLY', message);
}

export function wrongThread(message: string): OffHeapError {
  return codedError(TypeError, 'ERR_OFFHEAP_WRONG_THREAD', message);
}

export function mappedFileLost(): OffHeapError {
  const message =
    'Part of a mapped file is gone: the file was cut short, or its disk is full or has failed; ' +
    'map it again';
  return codedError(Error, 'ERR_OFFHEAP_MAPPED_FILE', message);
}

export function limit(message: string): OffHeapError {
  return codedError(RangeError, 'ERR_OFFHEAP_LIMIT', message);
}

export function outOfMemory(byteSize: number): OffHeapError {
  const message = `The system refused ${showBytes(byteSize)}; ask for less, or free memory first`;
  return codedError(RangeError, 'ERR_OFFHEAP_OUT_OF_MEMORY', message);
}

export function unsupported(message: string, options?: ErrorOptions): OffHeapError {
  return codedError(Error, 'ERR_OFFHEAP_UNSUPPORTED', message, options);
}
