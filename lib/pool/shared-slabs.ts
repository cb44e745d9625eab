import { outOfMemory } from '../errors';
import { Block } from '../memory/blocks/block';
import type { Extent } from '../memory/blocks/extent';
import { native, type SlabShape } from './native';
import type { PoolSettings } from './options';
import type { Piece, Slab } from './slab';
import { Spacing } from './slab-heap';

/** A slot's id is its slab's number times this, plus its index. `Slabs::kMaxCount` in the addon. */
const IDS_PER_SLAB = 64;

export function slabShapeOf({ segmentSize, byteAlignment, maxSize }: PoolSettings): SlabShape {
  const spacing = new Spacing(segmentSize, byteAlignment);
  const count = Math.min(spacing.maxCount, IDS_PER_SLAB, maxSize);
  return [spacing.slabSizeFor(count), count, spacing.stride, spacing.byteAlignment];
}

/** This thread's hold on one of the addon's slabs, for as long as it has a slot there. */
class HeldSlab implements Slab {
  readonly extent: Extent;
  pieceCount = 0;

  constructor(
    readonly block: Block,
    private readonly held: Map<number, HeldSlab>,
    private readonly key: number,
  ) {
    this.extent = block.extent;
    held.set(key, this);
  }

  drop(): void {
    if (--this.pieceCount > 0) return;
    this.held.delete(this.key);
    this.block.free();
  }
}

/** Finds the memory of a shared pool's slots, for one thread. */
export class SharedSlabs {
  private readonly held = new Map<number, HeldSlab>();
  private readonly spacing: Spacing;

  constructor(
    settings: PoolSettings,
    private readonly memberId: number,
  ) {
    this.spacing = new Spacing(settings.segmentSize, settings.byteAlignment);
  }

  /**
   * Points `piece` at the memory of a slot that this thread has taken. Returns false if the pool
   * is closed.
   * @throws `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  place(piece: Piece, slotId: number): boolean {
    const key = Math.floor(slotId / IDS_PER_SLAB);
    let slab = this.held.get(key);
    if (slab === undefined) {
      const blockId = native.holdSlab(this.memberId, slotId);
      if (blockId === undefined) throw outOfMemory(piece.byteSize);
      if (blockId === 0) return false;
      slab = new HeldSlab(new Block(blockId), this.held, key);
    }
    const { stride, byteAlignment } = this.spacing;
    const first = slab.extent.start + slab.block.paddingTo(byteAlignment);
    slab.pieceCount++;
    piece.slab = slab;
    piece.start = first + (slotId % IDS_PER_SLAB) * stride;
    return true;
  }
}
