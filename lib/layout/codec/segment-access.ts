// Segments are defined a layer above layouts. They offer their bytes under this symbol.
import { invalidType } from '../../errors';
import { verdicts } from '../../verdict';

// V8 folds a local constant into optimized code, but not a property of `exports`.
const key = Symbol('segmentAccess');
export { key as segmentAccess };

const [found, missing] = verdicts((value: unknown) =>
  invalidType('segment', 'a MemorySegment', value),
);

/** The buffer that a segment lies in. It spans more than the segment, so users must never get it. */
export interface SegmentWindow {
  /** No user code may run between the check of a position and its use here. */
  readonly view: DataView;
  /** Returns `result`, unless the access that has just been made met a lost page of a file. */
  checked<T>(result?: T): T;
}

/** Each function takes the segment that it was found on. */
export interface SegmentAccess<Segment = unknown> {
  /** Checks that `segment` is alive and holds the range, and returns its position in the view. */
  readonly readableAt: (segment: Segment, offset: number | bigint, byteSize: number) => number;
  /** As `readableAt`, and refuses a read-only segment. */
  readonly writableAt: (segment: Segment, offset: number | bigint, byteSize: number) => number;
  readonly windowOf: (segment: Segment) => SegmentWindow;
}

/** @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for anything but a segment. */
export function accessOf(segment: unknown): SegmentAccess {
  // With `?.` V8 would not see that the result is a constant, and accessors would be a fifth slower.
  (segment !== undefined && segment !== null ? found : missing).enforce(segment);
  const access = (segment as { readonly [key]?: SegmentAccess })[key];
  (access !== undefined ? found : missing).enforce(segment);
  return access!;
}
