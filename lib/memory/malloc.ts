import { checkInteger, numberOf } from '../checks';
import type { Layout } from '../layout';
import { isLayout } from '../layout/layout';
import { leakChannel, reportLeak } from '../tracking/diagnostics';
import { closeRecord, isTracking, openRecord } from '../tracking/records';
import { type Block, BLOCK_ALIGNMENT } from './blocks/block';
import { returnBlock, sizeToAlign, takeBlock } from './blocks/block-cache';
import { MAX_CELL_SIZE, Slab } from './blocks/slab';
import { type Owner, Scope } from './lifetime/scope';
import { bytesOver } from './lifetime/span';
import type { ViewList } from './lifetime/view';
import { issue, scopeIssuedBy } from './segment/releasable';
import { MemorySegment, segmentInternals } from './segment/segment';
import { catchUp } from './sharing/membership';

const FROM_MALLOC = 'one that malloc(), calloc() or realloc() returned';

const dropped = new FinalizationRegistry<number>((byteSize) => reportLeak('malloc', byteSize));

/** A whole block, or one cell of a slab. */
class Allocation implements Owner {
  // V8 drops the optimized code for a class whose last instance is collected.
  static readonly kept = new Allocation(undefined, undefined, 0, 1);

  recordId = 0;
  isWatched = false;

  constructor(
    /** Undefined once the memory has been freed, or has passed to another allocation. */
    public block: Block | undefined,
    public slab: Slab | undefined,
    /** The position of the memory in the block's window. */
    readonly start: number,
    readonly byteAlignment: number,
  ) {}

  get issuer(): object {
    return Allocation;
  }

  get capacity(): number {
    return this.slab?.cellSize ?? this.block!.byteSize;
  }

  describeEnd(): string {
    return 'The block has been freed or reallocated';
  }

  /** Passes the memory to a new allocation. */
  move(): Allocation {
    const successor = new Allocation(this.block, this.slab, this.start, this.byteAlignment);
    this.block = this.slab = undefined;
    return successor;
  }

  reclaim(views: ViewList | undefined): void {
    const { block, slab } = this;
    this.block = this.slab = undefined;
    if (this.recordId !== 0) closeRecord(this.recordId);
    if (this.isWatched) dropped.unregister(this);
    if (slab !== undefined) freeCell(slab, this.start, views);
    else if (block !== undefined) returnBlock(block, false);
  }
}

/** A cell that a view may still point at is in quarantine, as a whole block would be. */
function freeCell(slab: Slab, cell: number, views: ViewList | undefined): void {
  if (views === undefined) slab.recycle(cell);
  else quarantineCell(slab, cell, views);
  slab.release();
}

function quarantineCell(slab: Slab, cell: number, views: ViewList): void {
  slab.block!.extent.bytes.fill(0, cell, cell + slab.cellSize);
  views.whenCollected(() => slab.recycle(cell));
}

function take(needed: number, byteAlignment: number): Allocation {
  if (needed > MAX_CELL_SIZE) {
    const block = takeBlock(needed);
    return new Allocation(block, undefined, block.extent.start, byteAlignment);
  }
  const slab = Slab.withRoomFor(needed);
  return new Allocation(slab.block, slab, slab.take(), byteAlignment);
}

function segmentIn(allocation: Allocation, byteSize: number, source: string): MemorySegment {
  const block = allocation.block!;
  const { extent } = block;
  const start =
    allocation.byteAlignment > BLOCK_ALIGNMENT ? alignedStart(allocation) : allocation.start;
  const reach = start - extent.start + byteSize;
  if (block.dirtyBytes < reach) block.dirtyBytes = reach;
  if (isTracking()) allocation.recordId = openRecord(source, byteSize);
  if (leakChannel.hasSubscribers) watchForLeak(allocation, byteSize);
  return issue(new Scope(allocation), extent, start, byteSize);
}

function alignedStart({ block, start, byteAlignment }: Allocation): number {
  return start + block!.extent.paddingAt(start, byteAlignment);
}

function watchForLeak(allocation: Allocation, byteSize: number): void {
  allocation.isWatched = true;
  dropped.register(allocation, byteSize, allocation);
}

function measure(size: unknown, count: unknown): Pick<Layout, 'byteSize' | 'byteAlignment'> {
  const { byteSize, byteAlignment } = isLayout(size)
    ? size
    : { byteSize: numberOf(size), byteAlignment: 1 };
  const times = numberOf(count);
  checkInteger('count', times);
  checkInteger('byteSize', byteSize);
  checkInteger('count times byteSize', times * byteSize);
  return { byteSize: times * byteSize, byteAlignment };
}

const isNull = (segment: unknown): segment is null | undefined =>
  segment === null || segment === undefined || segment === MemorySegment.NULL;

/**
 * Room for `count` records, aligned as the layout says, that lasts until `free`. It is not zeroed.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_OUT_OF_MEMORY`, `ERR_OFFHEAP_UNSUPPORTED`
 */
export function malloc(layout: Layout, count: number | bigint): MemorySegment;
/**
 * Memory that lasts until `free`, aligned to 16 or as the layout says. It is not zeroed: it may
 * hold what an earlier `malloc` block held. If it is dropped unfreed, it is freed in time, and
 * counts as a leak.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_OUT_OF_MEMORY`, `ERR_OFFHEAP_UNSUPPORTED`
 */
export function malloc(size: number | bigint | Layout): MemorySegment;
export function malloc(size: unknown, count?: unknown, list?: unknown): MemorySegment {
  catchUp();
  if (Number.isSafeInteger(size) && (size as number) >= 0) {
    return segmentIn(take(size as number, 1), size as number, 'malloc');
  }
  // `sizes.map(malloc)` passes an index and then the list. Only a layout has a count.
  return mallocLayout(size, list === undefined ? count : undefined);
}

function mallocLayout(size: unknown, count: unknown): MemorySegment {
  const { byteSize, byteAlignment } = measure(
    size,
    count !== undefined && isLayout(size) ? count : 1,
  );
  return segmentIn(take(sizeToAlign(byteSize, byteAlignment), byteAlignment), byteSize, 'malloc');
}

/**
 * As `malloc`, for `count` elements of `size` bytes or of a layout, filled with zeros.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_OUT_OF_MEMORY`, `ERR_OFFHEAP_UNSUPPORTED`
 */
export function calloc(count: number | bigint, size: number | bigint | Layout): MemorySegment {
  catchUp();
  const { byteSize, byteAlignment } = measure(size, count);
  const allocation = take(sizeToAlign(byteSize, byteAlignment), byteAlignment);
  const { block, slab, start } = allocation;
  if (slab === undefined) block!.wipe();
  else block!.extent.bytes.fill(0, start, start + slab.cellSize);
  return segmentIn(allocation, byteSize, 'calloc');
}

/**
 * A new segment with the same alignment and, as far as both reach, the same bytes. The old one is
 * invalid afterwards, even if the memory has not moved; after an error it is unchanged. With no
 * segment this is `malloc`. With a size of 0 it is `free`, and returns `MemorySegment.NULL`.
 * @throws As `malloc` and `free` do, and `ERR_OFFHEAP_CLOSED`.
 */
export function realloc(segment: MemorySegment | null, byteSize: number | bigint): MemorySegment {
  const size = numberOf(byteSize);
  checkInteger('byteSize', size);
  if (isNull(segment)) return malloc(size);
  const scope = scopeIssuedBy(Allocation, segment, FROM_MALLOC);
  const span = segmentInternals.spanOf(segment);
  const old = scope.owner as Allocation;
  let result = MemorySegment.NULL;
  if (size > 0) {
    const needed = sizeToAlign(size, old.byteAlignment);
    const suits = needed <= old.capacity && 2 * needed > old.capacity;
    if (suits && !scope.isLent && !span.extent.hasEscaped) {
      result = segmentIn(old.move(), size, 'realloc');
    } else {
      result = segmentIn(takeRoomy(needed, old), size, 'realloc');
      result.copyFrom(bytesOver(span).subarray(0, size));
    }
  }
  scope.close();
  return result;
}

/** Leaves room to grow, so that many small steps do not copy a large block each time. */
function takeRoomy(needed: number, { capacity, byteAlignment }: Allocation): Allocation {
  const roomy = Math.ceil(1.5 * capacity);
  if (needed <= capacity || needed >= roomy) return take(needed, byteAlignment);
  try {
    return take(roomy, byteAlignment);
  } catch {
    return take(needed, byteAlignment);
  }
}

/**
 * Invalidates the segment, its slices and its views, and frees the memory once no pin holds it. It
 * does nothing for null, `MemorySegment.NULL` or a segment that is already freed.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for a slice, or a segment from anywhere else.
 */
export function free(segment: MemorySegment | null | undefined): void {
  if (!isNull(segment)) scopeIssuedBy(Allocation, segment, FROM_MALLOC).close();
}
