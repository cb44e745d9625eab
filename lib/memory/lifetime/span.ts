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
