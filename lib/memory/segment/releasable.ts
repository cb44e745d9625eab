// Segments with a lifetime of their own: `malloc` blocks, a pool's leases and a manager's pages.
import { invalidType, misuse } from '../../errors';
import type { Extent } from '../blocks/extent';
import type { Scope } from '../lifetime/scope';
import { type MemorySegment, segmentInternals } from './segment';

const { create, isSegment, scopeOf } = segmentInternals;

/** The segment whose release ends `scope`. */
export function issue(scope: Scope, extent: Extent, start: number, size: number): MemorySegment {
  return (scope.head = create(scope, extent, start, size));
}

/**
 * The scope, open or closed, of a segment that `issuer` gave out. `expected` names such segments.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for anything else, a slice of one included.
 */
export function scopeIssuedBy(issuer: object, segment: unknown, expected: string): Scope {
  const scope = isSegment(segment) ? scopeOf(segment) : undefined;
  if (scope !== undefined && scope.head === segment && scope.owner.issuer === issuer) return scope;
  throw notIssuedBy(issuer, segment, expected);
}

function notIssuedBy(issuer: object, segment: unknown, expected: string): Error {
  if (!isSegment(segment)) return invalidType('segment', expected, segment);
  return misuse(
    `The segment is not ${expected}` +
      (scopeOf(segment).owner.issuer === issuer
        ? ' but was derived from one; pass the original'
        : '; return it to where it came from'),
  );
}
