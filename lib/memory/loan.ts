import { ExtentKind } from './extent';
import { type MemorySegment, segmentInternals } from './segment';
import { bytesOver } from './span';

/** A pin for this package's own code: it makes no buffer, and works on read-only segments. */
export interface Loan {
  /** The segment's bytes. Its `buffer` shows the neighbours, so users must never get it. */
  readonly bytes: Uint8Array;
  /** False if V8 owns the bytes. Users can then detach them, so only synchronous use is safe. */
  readonly isNative: boolean;
  /** Safe to repeat. `bytes` must not be used afterwards. */
  release(): void;
}

/**
 * Keeps a segment's bytes in place, even if its arena closes, until the loan is released. The loan
 * must stay reachable meanwhile.
 * @throws `ERR_OFFHEAP_CLOSED`
 */
export function borrow(segment: MemorySegment): Loan {
  const span = segmentInternals.spanOf(segment);
  let isOut = true;
  span.scope.pin();
  return {
    bytes: bytesOver(span),
    isNative: span.extent.kind !== ExtentKind.Wrapped,
    release() {
      if (!isOut) return;
      isOut = false;
      span.scope.unpin();
    },
  };
}
