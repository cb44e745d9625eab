import type { Extent } from '../blocks/extent';
import type { Scope } from './scope';

/** Some bytes of a scope: what a segment is, for the code behind it. */
export interface Span {
  readonly scope: Scope;
  readonly extent: Extent;
  /** The position of the first byte in the extent's window. */
  readonly start: number;
  readonly byteSize: number;
}

// These arrays are for our own use: their `buffer` shows the neighbours, so they must never reach
// user code. The span's scope must be open.

export function bytesOver({ extent, start, byteSize }: Span): Uint8Array {
  return extent.bytes.subarray(start, start + byteSize);
}

export function bufferOver({ extent: { bytes }, start, byteSize }: Span): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset + start, byteSize);
}

/**
 * Throws if the span lies in a mapped file that has lost pages, and does nothing for other memory.
 * Call it after the bytes were used, and when a system call on them has failed. The span must be
 * open or pinned.
 * @throws `ERR_OFFHEAP_MAPPED_FILE`
 */
export function checkIntact({ extent, start, byteSize }: Span): void {
  if (!extent.isMapped) return;
  // A system call fails with EFAULT and raises no signal. The compiler cannot drop this read.
  if (byteSize > 0) Atomics.load(extent.bytes, start + byteSize - 1);
  extent.checked();
}
