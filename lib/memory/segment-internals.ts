import { invalidType, readOnly } from '../errors';
import { rangeError } from './bulk';
import type { Extent } from './extent';
import type { Scope, Span } from './scope';
import type { MemorySegment } from './segment';

type Locator = (segment: MemorySegment, offset: number, byteSize: number) => number;

/** What the rest of the package may do with a segment, and users may not. */
export interface SegmentInternals {
  /** It is read-only if `extent` is. */
  readonly create: (scope: Scope, extent: Extent, start: number, size: number) => MemorySegment;
  readonly isSegment: (value: unknown) => value is MemorySegment;
  readonly scopeOf: (segment: MemorySegment) => Scope;
  /** It covers more than the segment, so users must never get it. */
  readonly viewOf: (segment: MemorySegment) => DataView;
  /** Checks liveness and bounds, and gives the position in `viewOf(segment)`. */
  readonly readableAt: Locator;
  /** As `readableAt`, and refuses a read-only segment. */
  readonly writableAt: Locator;
  /** Checks that the segment is alive and, if `forWriting`, not read-only. */
  readonly spanOf: (segment: MemorySegment, forWriting?: boolean) => Span;
}

export function notASegment(name: string, value: unknown): Error {
  return invalidType(name, 'a MemorySegment', value);
}

/** Why `byteSize` bytes at `offset` cannot be reached in a segment of `limit` bytes. */
export function refusal(scope: Scope, limit: number, offset: unknown, byteSize: unknown): Error {
  return scope.isOpen ? rangeError(offset, byteSize, limit) : scope.closedError();
}

export function readOnlyRefusal(scope: Scope): Error {
  if (!scope.isOpen) return scope.closedError();
  return readOnly('The segment is read-only, so it takes no writes and gives no views; copy it');
}
