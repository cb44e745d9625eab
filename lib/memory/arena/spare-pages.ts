import type { Block } from '../blocks/block';

/** For all of a thread's arenas together. */
const MAX_SPARE_BYTES = 4 * 2 ** 20;

let totalBytes = 0;

/**
 * The resident pages that an arena got with cached blocks, and has not been charged for. They save
 * page faults, but RSS would outgrow the budget if every arena kept them.
 */
export class SparePages {
  private byteSize = 0;
  /** Those that lie ahead of the arena's cursor. */
  private usableBytes = 0;

  /** Keeps or gives back what a wiped block has resident after its first `usedBytes`. */
  adopt(block: Block, usedBytes: number, isCurrent: boolean): void {
    if (totalBytes + block.residentBytes - usedBytes > MAX_SPARE_BYTES) {
      block.trim(usedBytes);
    }
    const spare = Math.max(block.residentBytes - usedBytes, 0);
    this.change(spare);
    if (isCurrent) this.usableBytes = spare;
  }

  /** The cursor has advanced by `byteSize`. */
  use(byteSize: number): void {
    const used = Math.min(byteSize, this.usableBytes);
    this.usableBytes -= used;
    this.change(-used);
  }

  release(): void {
    this.change(-this.byteSize);
  }

  private change(bytes: number): void {
    this.byteSize += bytes;
    totalBytes += bytes;
  }
}
