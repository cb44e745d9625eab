import { Scope } from './scope';
import { type MemorySegment, segmentInternals } from './segment';

/** Some of our bytes, lent to user code for less than their own lifetime. */
export interface Sublease {
  readonly segment: MemorySegment;
  /**
   * Kills the segment and revokes its views. Gives false if a pin or an escaped view can still
   * reach the bytes, which must then not be used for anything else. Safe to repeat.
   */
  release(): boolean;
}

/**
 * A segment over the bytes of `parent` with a lifetime of its own, during which they are pinned.
 * `ending` is the message for a late access.
 * @throws `ERR_OFFHEAP_CLOSED`
 */
export function sublease(parent: MemorySegment, ending: string): Sublease {
  const { scope: outer, extent, start, byteSize } = segmentInternals.spanOf(parent);
  let isBack = false;
  outer.pin();
  const scope = new Scope({
    isBrief: true,
    describeEnd: () => ending,
    reclaim() {
      isBack = true;
      outer.unpin();
    },
  });
  return {
    segment: segmentInternals.create(
      scope,
      parent.isReadOnly ? extent.asReadOnly() : extent,
      start,
      byteSize,
    ),
    release() {
      scope.close();
      return isBack && !extent.hasEscaped;
    },
  };
}
