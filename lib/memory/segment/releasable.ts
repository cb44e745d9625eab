// Segments with a lifetime of their own: `malloc` blocks, a pool's leases and a manager's pages.
import { invalidType, misuse } from '../../errors';
import type { Extent } from '../blocks/extent';
import type { Scope } from '../lifetime/scope';
import { type MemorySegment, segmentInternals } from './segment';

/** The segment whose release ends `scope`. */
export function issue(scope: Scope, extent: Extent, start: number, size: number): MemorySegment {
  return (scope.head = segmentInternals.create(scope, extent, start, size));
}

/**
 * The scope, open or closed, of a segment that `issuer` gave out. `expected` names such segments.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for anything else, a slice of one included.
 */
export function scopeIssuedBy(issuer: object, segment: unknown, expected: string): Scope {
  if (!segmentInternals.isSegment(segment)) throw invalidType('segment', expected, segment);
  const scope = segmentInternals.scopeOf(segment);
  if (scope.head === segment && scope.owner.issuer === issuer) return scope;
  throw misuse(
    `The segment is not ${expected}` +
      (scope.owner.issuer === issuer
        ? ' but was derived from one; pass the original'
        : '; give it back to where it came from'),
  );
}
