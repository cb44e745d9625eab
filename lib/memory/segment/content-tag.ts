import { createRequire } from 'node:module';
import { bytesOver, type Span } from '../lifetime/span';

/** Type checks read the tag too, and must not page in a whole mapped file. */
const MAX_HASHED_BYTE_SIZE = 2 ** 26;

/**
 * A `Symbol.toStringTag` that differs for different bytes. A larger span than is worth reading gets
 * its address instead, so that it equals only a span of the same memory.
 */
export function contentTag(span: Span): string {
  // Loading it takes milliseconds, which few programs should pay.
  const { createHash } = createRequire(__filename)('node:crypto') as typeof import('node:crypto');
  const { extent, start, byteSize } = span;
  const identity =
    byteSize > MAX_HASHED_BYTE_SIZE
      ? `at 0x${extent.addressOf(start).toString(16)}`
      : createHash('sha256').update(bytesOver(span)).digest('hex').slice(0, 32);
  return `MemorySegment(${byteSize}) ${identity}`;
}
