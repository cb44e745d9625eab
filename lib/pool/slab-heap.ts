import { BLOCK_ALIGNMENT } from '../memory/blocks/block';
import { sizeToAlign } from '../memory/blocks/block-cache';
import { LocalSlab, type Piece } from './slab';

/** Smaller than a huge page, so that only the pages that are touched become resident. */
const MAX_SLAB_BYTE_SIZE = 2 ** 20;

/** How pieces of one size lie side by side. */
export class Spacing {
  readonly byteAlignment: number;
  /** The distance from one piece to the next. */
  readonly stride: number;
  /** The most pieces in one slab. */
  readonly maxCount: number;

  constructor(
    private readonly byteSize: number,
    byteAlignment: number,
  ) {
    this.byteAlignment = Math.max(byteAlignment, BLOCK_ALIGNMENT);
    this.stride = Math.ceil(byteSize / this.byteAlignment) * this.byteAlignment;
    this.maxCount = Math.max(Math.floor(MAX_SLAB_BYTE_SIZE / this.stride), 1);
  }

  slabSizeFor(count: number): number {
    return sizeToAlign((count - 1) * this.stride + this.byteSize, this.byteAlignment);
  }
}

/** Packs the slots of one pool densely, in slabs that double in size. */
export class SlabHeap {
  private open: LocalSlab | undefined = undefined;

  constructor(
    private readonly spacing: Spacing,
    /** How many pieces the next slab is for. */
    private nextCount: number,
    private readonly maxCount: number,
  ) {}

  /** @throws `ERR_OFFHEAP_OUT_OF_MEMORY` */
  place(piece: Piece): void {
    const { spacing } = this;
    if (this.open?.cut(piece, spacing.byteAlignment)) return;
    const count = Math.min(this.nextCount, this.maxCount, spacing.maxCount);
    const slab = new LocalSlab(spacing.slabSizeFor(count), count === 1);
    slab.cut(piece, spacing.byteAlignment);
    this.open = count === 1 ? undefined : slab;
    this.nextCount = 2 * count;
  }
}

/**
 * Gives `piece` a slab of its own.
 * @throws `ERR_OFFHEAP_OUT_OF_MEMORY`, `ERR_OFFHEAP_UNSUPPORTED`
 */
export function placeAlone(piece: Piece, byteAlignment: number): void {
  new LocalSlab(sizeToAlign(piece.byteSize, byteAlignment), true).cut(piece, byteAlignment);
}
