// Segments are defined a layer above layouts. They offer their bytes under this symbol.
import { invalidType } from '../../errors';

export const segmentAccess = Symbol('segmentAccess');

/** Each function takes the segment that it was found on. */
export interface SegmentAccess<Segment = unknown> {
  /** Checks that `segment` is alive and holds the range, and returns its position in the view. */
  readonly readableAt: (segment: Segment, offset: number, byteSize: number) => number;
  /** As `readableAt`, and refuses a read-only segment. */
  readonly writableAt: (segment: Segment, offset: number, byteSize: number) => number;
  /** Spans more than the segment. No user code may run between a check and the use of this. */
  readonly viewOf: (segment: Segment) => DataView;
}

type MaybeSegment = { readonly [segmentAccess]?: SegmentAccess } | null | undefined;

/** @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for anything but a segment. */
export function accessOf(segment: unknown): SegmentAccess {
  return (segment as MaybeSegment)?.[segmentAccess] ?? refuse(segment);
}

function refuse(value: unknown): never {
  throw invalidType('segment', 'a MemorySegment', value);
}
