import { checkInteger } from '../checks';
import type { Layout } from '../layout';
import { isLayout } from '../layout/layout';
import { closeRecord, isTracking, openRecord } from '../tracking/records';
import type { Block } from './blocks/block';
import { returnBlock, sizeToAlign, takeBlock } from './blocks/block-cache';
import { type Owner, Scope } from './lifetime/scope';
import { bytesOver } from './lifetime/span';
import { issue, scopeIssuedBy } from './segment/releasable';
import { MemorySegment, segmentInternals } from './segment/segment';

const FROM_MALLOC = 'one that malloc(), calloc() or realloc() returned';

class Allocation implements Owner {
  recordId = 0;

  constructor(
    /** Undefined once it has been freed, or has passed to another allocation. */
    public block: Block | undefined,
    readonly byteAlignment: number,
  ) {}

  get issuer(): object {
    return Allocation;
  }

  describeEnd(): string {
    return 'The block has been freed or reallocated';
  }

  reclaim(): void {
    closeRecord(this.recordId);
    if (this.block !== undefined) returnBlock(this.block, false);
    this.block = undefined;
  }
}

function allocateIn(block: Block, size: number, alignment: number, source: string): MemorySegment {
  const { extent } = block;
  const padding = block.paddingTo(alignment);
  if (block.dirtyBytes < padding + size) block.dirtyBytes = padding + size;
  const allocation = new Allocation(block, alignment);
  if (isTracking()) allocation.recordId = openRecord(source, size);
  return issue(new Scope(allocation), extent, extent.start + padding, size);
}

function measure(size: number | Layout): Pick<Layout, 'byteSize' | 'byteAlignment'> {
  if (typeof size !== 'number' && isLayout(size)) return size;
  checkInteger('byteSize', size);
  return { byteSize: size, byteAlignment: 1 };
}

const isNull = (segment: unknown): segment is null | undefined =>
  segment === null || segment === undefined || segment === MemorySegment.NULL;

/**
 * Memory that lasts until `free`, aligned to 16 or as the layout says. It is not zeroed: it may
 * hold what an earlier `malloc` block held. If it is dropped unfreed, it is freed in time, and
 * counts as a leak.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_OUT_OF_MEMORY`, `ERR_OFFHEAP_UNSUPPORTED`
 */
export function malloc(size: number | Layout): MemorySegment {
  const { byteSize, byteAlignment } = measure(size);
  const block = takeBlock(sizeToAlign(byteSize, byteAlignment));
  return allocateIn(block, byteSize, byteAlignment, 'malloc');
}

/** As `malloc`, for `count` elements of zeros. */
export function calloc(count: number, size: number | Layout): MemorySegment {
  checkInteger('count', count);
  const { byteSize, byteAlignment } = measure(size);
  checkInteger('count times byteSize', count * byteSize);
  const block = takeBlock(sizeToAlign(count * byteSize, byteAlignment));
  block.wipe();
  return allocateIn(block, count * byteSize, byteAlignment, 'calloc');
}

/**
 * A new segment with the same alignment and, as far as both reach, the same bytes. The old one is
 * dead afterwards, even if the memory has not moved; after an error it is whole. With no segment
 * this is `malloc`. With a size of 0 it is `free`, and gives `MemorySegment.NULL`.
 * @throws As `malloc` and `free` do, and `ERR_OFFHEAP_CLOSED`.
 */
export function realloc(segment: MemorySegment | null, byteSize: number): MemorySegment {
  checkInteger('byteSize', byteSize);
  if (isNull(segment)) return malloc(byteSize);
  const scope = scopeIssuedBy(Allocation, segment, FROM_MALLOC);
  const span = segmentInternals.spanOf(segment);
  const old = scope.owner as Allocation;
  let result = MemorySegment.NULL;
  if (byteSize > 0) {
    const needed = sizeToAlign(byteSize, old.byteAlignment);
    const block = old.block!;
    const suits = needed <= block.byteSize && 2 * needed > block.byteSize;
    if (suits && !scope.isLent && !block.extent.hasEscaped) {
      result = allocateIn(block, byteSize, old.byteAlignment, 'realloc');
      old.block = undefined;
    } else {
      result = allocateIn(takeRoomy(needed, block), byteSize, old.byteAlignment, 'realloc');
      result.copyFrom(bytesOver(span).subarray(0, byteSize));
    }
  }
  scope.close();
  return result;
}

/** Leaves room to grow, so that many small steps do not copy a large block each time. */
function takeRoomy(needed: number, old: Block): Block {
  const roomy = Math.ceil(1.5 * old.byteSize);
  if (needed <= old.byteSize || needed >= roomy) return takeBlock(needed);
  try {
    return takeBlock(roomy);
  } catch {
    return takeBlock(needed);
  }
}

/**
 * Kills the segment, its slices and its views, and frees the memory once no pin holds it. It does
 * nothing for null, `MemorySegment.NULL` or a segment that is already freed.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for a slice, or a segment from anywhere else.
 */
export function free(segment: MemorySegment | null | undefined): void {
  if (!isNull(segment)) scopeIssuedBy(Allocation, segment, FROM_MALLOC).close();
}
