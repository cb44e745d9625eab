// Arrays over a span, for our own use. Their `buffer` shows the neighbours, so they must never
// reach user code, and the span's scope must be open.
import type { Span } from './scope';

export function bytesOver({ extent, start, byteSize }: Span): Uint8Array {
  return extent.bytes.subarray(start, start + byteSize);
}

export function bufferOver({ extent: { bytes }, start, byteSize }: Span): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset + start, byteSize);
}
