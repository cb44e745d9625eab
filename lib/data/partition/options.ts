import { checkBoolean, checkInteger, checkOptions } from '../../checks';
import { invalidType, invalidValue, misuse } from '../../errors';
import { bytesOver, checkIntact } from '../../memory/lifetime/span';
import { plainBytes } from '../../memory/segment/bulk';
import { type MemorySegment, segmentInternals } from '../../memory/segment/segment';
import type { PartitionOptions } from './types';

/** @internal A caller's options, checked and with their defaults. */
export interface PartitionSettings extends PartitionOptions {
  readonly pageSize: number;
  readonly splitRecords: boolean;
}

const OPTIONS = ['partitionCount', 'pageCount', 'pageSize', 'memory', 'splitRecords'];
const MAX_PARTITION_COUNT = 2 ** 24;
const MIN_PAGE_SIZE = 16;
/** Positions in the pages are 32-bit integers. */
const MAX_BYTE_SIZE = 2 ** 31 - 1;

/** @internal `ownOption` names the other option that the caller may give. */
export function partitionSettingsOf(
  options: PartitionOptions,
  ownOption: string,
  minPageCount: number,
): PartitionSettings {
  checkOptions(options, [...OPTIONS, ownOption]);
  const { partitionCount, pageCount, memory, splitRecords = true } = options;
  const { pageSize = memory?.pageSize ?? 2 ** 15 } = options;
  checkInteger('partitionCount', partitionCount, 1, MAX_PARTITION_COUNT);
  checkInteger('pageSize', pageSize, MIN_PAGE_SIZE, Math.floor(MAX_BYTE_SIZE / minPageCount));
  checkInteger('pageCount', pageCount, minPageCount, Math.floor(MAX_BYTE_SIZE / pageSize));
  checkBoolean('splitRecords', splitRecords);
  return { partitionCount, pageCount, pageSize, memory, splitRecords };
}

/** @internal Checks and copies a caller's order of partitions. */
export function readOrderOf(order: Iterable<number>, partitionCount: number): Int32Array {
  const expected = `a list with each of the ${partitionCount} partitions once`;
  if (typeof order !== 'object' || typeof order?.[Symbol.iterator] !== 'function') {
    throw invalidType('readOrder', expected, order);
  }
  const partitions = new Set<number>();
  for (const partition of order) {
    checkInteger('A partition in readOrder', partition, 0, partitionCount - 1);
    if (partitions.has(partition)) throw invalidValue('readOrder', expected, order);
    partitions.add(partition);
  }
  if (partitions.size < partitionCount) throw invalidValue('readOrder', expected, order);
  return Int32Array.from(partitions);
}

/**
 * @internal
 * The bytes of a caller's record or event, to be used before any user code runs again. It may run
 * the caller's getters itself, so check liveness after it.
 */
export function bytesOf(source: unknown): Uint8Array {
  const isPlain = ArrayBuffer.isView(source) && source instanceof Uint8Array && source.length > 0;
  return isPlain ? source : plainBytesOf(source);
}

/** @internal As `bytesOf`, but slower, and the array's methods are surely the built-in ones. */
export function plainBytesOf(source: unknown): Uint8Array {
  const expected = 'a Buffer, a view or a segment';
  const bytes = segmentInternals.isSegment(source)
    ? intactBytesOf(source)
    : plainBytes('A record or event', source, expected);
  if (bytes.length === 0) throw invalidValue('A record or event', 'one byte or more', source);
  return bytes;
}

function intactBytesOf(segment: MemorySegment): Uint8Array {
  const span = segmentInternals.spanOf(segment);
  checkIntact(span);
  return bytesOver(span);
}

/**
 * @internal Call it once a record has been copied, since a mapped file can be cut short meanwhile.
 * Zeros have then been stored in its place, so `owner` is released.
 * @throws `ERR_OFFHEAP_MAPPED_FILE`
 */
export function checkCopied(source: unknown, owner: { release(): void }): void {
  if (!segmentInternals.isSegment(source)) return;
  try {
    checkIntact(segmentInternals.spanOf(source));
  } catch (error) {
    owner.release();
    throw error;
  }
}

/** @internal Refuses a Buffer-style range after a record, but not what `forEach` passes there. */
export function refuseRange(start: unknown, end: unknown): void {
  if (start === undefined || (typeof end === 'object' && end !== null)) return;
  throw misuse('A record takes no further arguments; for a part of it use subarray() or asSlice()');
}

/** @internal Refuses a partition's number where the call covers all partitions. */
export function refusePartition(call: string, partition: unknown, cure: string): void {
  if (typeof partition === 'number') throw misuse(`${call} takes no partition; ${cure}`);
}
