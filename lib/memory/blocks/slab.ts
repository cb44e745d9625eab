// Small allocations share blocks, since a block of its own would cost each one about a kilobyte.
import { native, Word, words } from '../native';
import { type Block, BLOCK_ALIGNMENT } from './block';
import { returnBlock, takeBlock, tryCountAsCached } from './block-cache';

export const MAX_CELL_SIZE = 2048;

const SLAB_SIZE = Math.max(2 ** 14, native.pageSize);

/** The slabs of one cell size. Full ones are in no list, so one whose cells were dropped is freed. */
interface SizeClass {
  readonly cellSize: number;
  /** Those that have a cell in use, and room for another. */
  readonly partial: Slab[];
  /** Those that were partial at a collection. If all their cells were dropped, they are freed. */
  readonly dormant: WeakRef<Slab>[];
  /** One with no cell in use, kept so that allocating and freeing in turn needs no block. */
  idle: Slab | undefined;
}

/** Sizes go up by 16 bytes to 256, and then by an eighth to a quarter. */
function cellSizeFor(byteSize: number): number {
  const step = byteSize <= 256 ? BLOCK_ALIGNMENT : 1 << (29 - Math.clz32(byteSize - 1));
  return Math.max(Math.ceil(byteSize / step), 1) * step;
}

const classes: SizeClass[] = [];
for (let byteSize = 0; byteSize <= MAX_CELL_SIZE; byteSize += BLOCK_ALIGNMENT) {
  const cellSize = cellSizeFor(byteSize);
  const last = classes.at(-1);
  classes.push(
    last?.cellSize === cellSize ? last : { cellSize, partial: [], dormant: [], idle: undefined },
  );
}

let isAwaitingCollection = false;

/** Its one target is unreachable from the start, so it reports the next full collection. */
const collections = new FinalizationRegistry<undefined>(() => {
  isAwaitingCollection = false;
  for (const { partial } of classes) while (partial.length > 0) partial.at(-1)!.sleep();
});

/** A block that is cut into cells of one size. A cell is named by its position in the window. */
export class Slab {
  readonly cellSize: number;
  /** Undefined once the slab has ended. */
  block: Block | undefined;
  private readonly free: number[] = [];
  private unused: number;
  private usedCount = 0;
  /** Its place in `partial`, or -1. */
  private index = -1;
  private isDormant = false;

  private constructor(private readonly sizeClass: SizeClass) {
    this.cellSize = sizeClass.cellSize;
    this.block = takeBlock(SLAB_SIZE);
    this.unused = this.block.extent.start;
  }

  /**
   * A slab with room for a cell of at least `byteSize` bytes. Call `take` on it at once.
   * @throws `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  static withRoomFor(byteSize: number): Slab {
    const sizeClass = classes[(byteSize + BLOCK_ALIGNMENT - 1) >> 4];
    const { partial, dormant, idle } = sizeClass;
    if (partial.length > 0) return partial[partial.length - 1];
    while (dormant.length > 0) {
      const slab = dormant.pop()!.deref();
      if (slab === undefined) continue;
      slab.isDormant = false;
      if (slab.isPartial) return slab;
    }
    if (idle === undefined) return new Slab(sizeClass);
    sizeClass.idle = undefined;
    words[Word.CachedBytes] -= SLAB_SIZE;
    return idle;
  }

  /** A cell, with whatever it held before. */
  take(): number {
    const cell = this.free.pop() ?? this.cut();
    this.usedCount++;
    this.refile();
    return cell;
  }

  /** Ends the use of a cell. It is not handed out again until `recycle`. */
  release(): void {
    if (--this.usedCount > 0) return;
    this.refile();
    const { sizeClass, block } = this;
    if (sizeClass.idle === undefined && this.hasRoom && tryCountAsCached(SLAB_SIZE)) {
      sizeClass.idle = this;
    } else {
      this.block = undefined;
      returnBlock(block!, false);
    }
  }

  recycle(cell: number): void {
    this.free.push(cell);
    this.refile();
  }

  /** Moves a partial slab to the list that does not keep it alive. */
  sleep(): void {
    this.unlist();
    if (!this.isDormant) this.sizeClass.dormant.push(new WeakRef(this));
    this.isDormant = true;
  }

  private cut(): number {
    const block = this.block!;
    const cell = this.unused;
    this.unused += this.cellSize;
    block.dirtyBytes = Math.max(block.dirtyBytes, this.unused - block.extent.start);
    return cell;
  }

  private get hasRoom(): boolean {
    return this.free.length > 0 || this.unused + this.cellSize <= this.block!.extent.end;
  }

  private get isPartial(): boolean {
    return this.usedCount > 0 && this.hasRoom;
  }

  private refile(): void {
    if (this.isPartial === (this.index !== -1)) return;
    if (this.index !== -1) return this.unlist();
    this.index = this.sizeClass.partial.push(this) - 1;
    if (!isAwaitingCollection) collections.register({}, undefined);
    isAwaitingCollection = true;
  }

  private unlist(): void {
    const { partial } = this.sizeClass;
    const last = partial.pop()!;
    if (last !== this) partial[(last.index = this.index)] = last;
    this.index = -1;
  }
}
