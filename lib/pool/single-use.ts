// Memory for leases that are expected to get a plain view. Such memory cannot be used again, so each
// lease needs new pages, and small ones would cost a fault each. These come from huge pages, and go
// back a whole slab at a time. One thread's pools share them, so their slack is bounded together.
import { BLOCK_ALIGNMENT, HUGE_PAGE_SIZE } from '../memory/blocks/block';
import { native } from './native';
import { LocalSlab, type Piece } from './slab';

/**
 * V8 counts a slab's length. With 8 MiB counted, a new thread reaches its first heap limit, and Node
 * can deadlock if it ends just then (nodejs/node#54918). So only large pieces get two huge pages.
 */
const slabSizeFor = ({ byteSize }: Piece): number =>
  byteSize <= HUGE_PAGE_SIZE / 8 ? HUGE_PAGE_SIZE : 2 * HUGE_PAGE_SIZE;

/** Anything larger gets huge pages by itself. */
const MAX_PIECE_BYTE_SIZE = 2 * 2 ** 20;
/** More than one slab, so that leases which end in the order that they began never cause a trim. */
const MAX_SLACK_BYTES = 6 * 2 ** 20;

let open: HugeSlab | undefined;
/** The full slabs that still have pages on which no piece lies, oldest first. */
const untrimmed = new Set<HugeSlab>();
let totalSlackBytes = 0;

class HugeSlab extends LocalSlab {
  /** The bytes that have been dropped since the last trim. */
  private slackBytes = 0;

  constructor(byteSize: number) {
    super(byteSize, false);
  }

  override drop(start: number, byteSize: number): void {
    this.pieceCount--;
    this.count(start - this.extent.start, byteSize, -1);
    this.slackBytes += byteSize;
    if (this !== open) this.addSlack(byteSize);
  }

  /** Called once it is no longer the open slab. */
  seal(): void {
    this.slackBytes += this.block.byteSize - this.usedBytes;
    this.addSlack(this.slackBytes);
  }

  trim(): void {
    this.clearSlack();
    this.discardUnusedPages(0, this.block.byteSize);
  }

  private addSlack(byteSize: number): void {
    totalSlackBytes += byteSize;
    untrimmed.add(this);
    if (this.pieceCount === 0) {
      this.clearSlack();
      this.free();
    }
    if (totalSlackBytes > MAX_SLACK_BYTES) trimTo(MAX_SLACK_BYTES);
  }

  private clearSlack(): void {
    totalSlackBytes -= this.slackBytes;
    this.slackBytes = 0;
    untrimmed.delete(this);
  }
}

function trimTo(slackBytes: number): void {
  for (const slab of untrimmed) {
    if (totalSlackBytes < slackBytes) return;
    slab.trim();
  }
}

function replaceOpen(next: HugeSlab | undefined): void {
  const full = open;
  open = next;
  full?.seal();
}

/** Gives back all the memory that no piece is using. */
export function trimSingleUse(): void {
  replaceOpen(undefined);
  trimTo(0);
}

/** Whether the piece must be vacated when its lease ends, so as not to hold up a slab. */
export const isSingleUse = (piece: Piece): boolean => piece.slab instanceof HugeSlab;

// Single-use memory begins after eight views in a row, and lasts while one lease in five has one.
const VIEW_SCORE = 4;
const THRESHOLD = 8 * VIEW_SCORE;
const MAX_SCORE = 2 * THRESHOLD;

/** Follows how often one lender's leases get plain views, and gives it single-use memory if often. */
export class ViewHabit {
  private score = 0;
  private hasPlaced = false;

  /** Call it at the end of each lease. */
  note(hadViews: boolean): void {
    if (hadViews) this.score = Math.min(this.score + VIEW_SCORE, MAX_SCORE);
    else if (this.score > 0) this.score--;
  }

  suits(piece: Piece, byteAlignment: number): boolean {
    const fits = piece.byteSize <= MAX_PIECE_BYTE_SIZE && byteAlignment <= native.pageSize;
    return fits && this.score >= THRESHOLD;
  }

  /**
   * Gives single-use memory to a piece that `suits`.
   * @throws `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  place(piece: Piece, byteAlignment: number): void {
    const alignment = Math.max(byteAlignment, BLOCK_ALIGNMENT);
    this.hasPlaced = true;
    if (open?.cut(piece, alignment)) return;
    const slab = new HugeSlab(slabSizeFor(piece));
    slab.cut(piece, alignment);
    replaceOpen(slab);
  }

  /** Call it when the lender closes. */
  end(): void {
    if (this.hasPlaced) trimSingleUse();
    this.hasPlaced = false;
  }
}
