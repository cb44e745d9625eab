import type { Block } from '../../memory/blocks/block';
import { returnBlock, takeBlock } from '../../memory/blocks/block-cache';

/** @internal A stretch of a spill buffer's bytes: first in a block of memory, later perhaps on disk. */
export class Piece {
  byteSize = 0;
  /** Where it is in the spill file, once it has no block. */
  position = -1;
  private block: Block | undefined;

  /**
   * `isCharged` is false for a block that the budget had no room for, which only carries bytes to
   * the disk.
   * @throws `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  constructor(
    readonly capacity: number,
    readonly isCharged: boolean,
  ) {
    this.block = takeBlock(capacity);
  }

  get isInMemory(): boolean {
    return this.block !== undefined;
  }

  get isFull(): boolean {
    return this.byteSize === this.capacity;
  }

  /** Its buffer shows other owners' blocks, so it must never reach user code. */
  get bytes(): Uint8Array {
    const { bytes, start } = this.block!.extent;
    return bytes.subarray(start, start + this.byteSize);
  }

  /** Copies as much as fits of `source`, from `offset` on, and returns how much that was. */
  append(source: Uint8Array, offset: number): number {
    const { bytes, start } = this.block!.extent;
    const byteSize = Math.min(source.length - offset, this.capacity - this.byteSize);
    const part = byteSize === source.length ? source : source.subarray(offset, offset + byteSize);
    bytes.set(part, start + this.byteSize);
    this.byteSize += byteSize;
    return byteSize;
  }

  freeBlock(): void {
    const block = this.block!;
    this.block = undefined;
    block.dirtyBytes = Math.max(block.dirtyBytes, this.byteSize);
    returnBlock(block, true);
  }
}
