import { checkInteger } from '../checks';
import { createLayout } from './layout';
import type { ValueType } from './shape';
import type { CharsLayout, PaddingLayout, ValueLayout } from './types';

function value<L>(type: ValueType, byteSize: number): L {
  const littleEndian = true;
  return createLayout({ kind: 'value', type, littleEndian, byteSize, byteAlignment: byteSize });
}

/** An integer from -128 to 127. */
export const i8: ValueLayout<number> = value('i8', 1);
/** An integer from 0 to 255. */
export const u8: ValueLayout<number> = value('u8', 1);
/** An integer from -32,768 to 32,767. */
export const i16: ValueLayout<number> = value('i16', 2);
/** An integer from 0 to 65,535. */
export const u16: ValueLayout<number> = value('u16', 2);
/** An integer from -2^31 to 2^31 - 1. */
export const i32: ValueLayout<number> = value('i32', 4);
/** An integer from 0 to 2^32 - 1. */
export const u32: ValueLayout<number> = value('u32', 4);
/** An integer from -2^63 to 2^63 - 1. Reads as a bigint; a write also takes a safe integer. */
export const i64: ValueLayout<bigint, bigint | number> = value('i64', 8);
/** An integer from 0 to 2^64 - 1. Reads as a bigint; a write also takes a safe integer. */
export const u64: ValueLayout<bigint, bigint | number> = value('u64', 8);
/** An IEEE 754 single. A write rounds, but refuses a finite number that would become infinite. */
export const f32: ValueLayout<number> = value('f32', 4);
/** An IEEE 754 double: any JavaScript number. */
export const f64: ValueLayout<number> = value('f64', 8);
/** One byte, written as 0 or 1. Any byte but 0 reads as true. */
export const bool: ValueLayout<boolean> = value('bool', 1);

/**
 * A Date, stored as an `i64` of milliseconds since 1970 in UTC, and sorted as that number. A write
 * refuses an invalid Date, and anything that is not a Date, with `ERR_OFFHEAP_INVALID_RECORD`.
 */
export const timestamp: ValueLayout<Date> = createLayout({
  kind: 'value',
  type: 'i64',
  isDate: true,
  littleEndian: true,
  byteSize: 8,
  byteAlignment: 8,
});

/** The layout of an address. Calls into C take and return segments for it. */
export interface PointerLayout extends ValueLayout<bigint, bigint | number> {
  /** For the compiler only: tells a pointer from a `u64`. */
  readonly [isPointer]: true;
}
declare const isPointer: unique symbol;

/** An 8-byte address, such as `segment.address`, as a bigint. It keeps nothing alive. */
export const pointer: PointerLayout = value('pointer', 8);

/**
 * Text of up to `byteSize` bytes of UTF-8, filled up with NULs, as `char[byteSize]` in C. Text that
 * fills it has no terminator. A write refuses longer text, a NUL and a lone surrogate.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`
 */
export function chars(byteSize: number): CharsLayout {
  checkInteger('byteSize', byteSize);
  return createLayout({ kind: 'chars', byteSize, byteAlignment: 1 });
}

/**
 * Unused bytes in a struct or union. Records have no property for them, and a write zeroes them.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`
 */
export function padding(byteSize: number): PaddingLayout {
  checkInteger('byteSize', byteSize);
  return createLayout({ kind: 'padding', byteSize, byteAlignment: 1 });
}
