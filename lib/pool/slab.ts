import { Block } from '../memory/blocks/block';
import type { Extent } from '../memory/blocks/extent';
import { native } from './native';

/** A block that several pieces lie in. No range of it is ever given to a second piece. */
export interface Slab {
  readonly extent: Extent;
  /** Takes back the piece at position `start`. The block is freed with its last piece. */
  drop(start: number, byteSize: number): void;
}

/** Some bytes that can move from slab to slab. They are zeros after each move. */
export class Piece {
  /** Undefined while it has no memory. */
  slab: Slab | undefined = undefined;
  /** Its position in the slab's extent. */
  start = 0;

  constructor(readonly byteSize: number) {}

  /** Returns its memory up, if it has any. */
  vacate(): void {
    const { slab } = this;
    this.slab = undefined;
    slab?.drop(this.start, this.byteSize);
  }
}

const { pageSize } = native;

/** A slab that one thread cuts from front to back. A page goes back with the last piece on it. */
export class LocalSlab implements Slab {
  readonly extent: Extent;
  protected readonly block: Block;
  protected pieceCount = 0;
  protected usedBytes = 0;
  /** How many pieces touch each page. A slab that its first piece fills needs none. */
  private piecesOnPage: Uint16Array | undefined = undefined;
  private isFreed = false;

  /** @throws `ERR_OFFHEAP_OUT_OF_MEMORY`, `ERR_OFFHEAP_UNSUPPORTED` */
  constructor(byteSize: number, isForOne: boolean) {
    this.block = Block.allocate(byteSize);
    this.extent = this.block.extent;
    if (!isForOne) this.piecesOnPage = new Uint16Array(Math.ceil(this.block.byteSize / pageSize));
  }

  /** Moves `piece`, which has no memory, into this slab. Returns false if there is no room. */
  cut(piece: Piece, byteAlignment: number): boolean {
    if (this.isFreed) return false;
    const { extent, usedBytes } = this;
    const offset = usedBytes + extent.paddingAt(extent.start + usedBytes, byteAlignment);
    if (offset + piece.byteSize > this.block.byteSize) return false;
    this.usedBytes = this.piecesOnPage ? offset + piece.byteSize : Infinity;
    this.pieceCount++;
    this.count(offset, piece.byteSize, 1);
    piece.slab = this;
    piece.start = extent.start + offset;
    return true;
  }

  drop(start: number, byteSize: number): void {
    const offset = start - this.extent.start;
    if (--this.pieceCount === 0) return this.free();
    this.count(offset, byteSize, -1);
    this.discardUnusedPages(offset, byteSize);
  }

  protected count(offset: number, byteSize: number, change: number): void {
    const counts = this.piecesOnPage;
    if (counts === undefined) return;
    const end = Math.ceil((offset + byteSize) / pageSize);
    for (let page = Math.floor(offset / pageSize); page < end; page++) counts[page] += change;
  }

  /** Gives back each page that the range touches and no piece does. */
  protected discardUnusedPages(offset: number, byteSize: number): void {
    const counts = this.piecesOnPage!;
    const end = Math.ceil((offset + byteSize) / pageSize);
    for (let page = Math.floor(offset / pageSize); page < end; page++) {
      const first = page;
      while (page < end && counts[page] === 0) page++;
      if (page === first) continue;
      native.discardPages(this.extent.blockId, first * pageSize, (page - first) * pageSize);
    }
  }

  protected free(): void {
    this.isFreed = true;
    this.block.free();
  }
}
