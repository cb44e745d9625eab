import { checkInteger } from '../checks';
import type { ArenaMemory } from '../memory/arena/arena-memory';
import { openArenaMemory } from '../memory/arena/open-arena';
import type { ArenaOptions } from '../memory/arena/options';
import { BLOCK_ALIGNMENT } from '../memory/blocks/block';
import { type Owner, Scope } from '../memory/lifetime/scope';
import { bytesOver, type Span } from '../memory/lifetime/span';
import { checkRange } from '../memory/segment/bulk';
import { type MemorySegment, segmentInternals } from '../memory/segment/segment';
import { native } from '../pool/native';
import { ViewHabit } from '../pool/single-use';
import { Piece } from '../pool/slab';
import { placeAlone } from '../pool/slab-heap';

const NO_BYTES = new Uint8Array(0);

/**
 * The memory behind a `LeasedBuffer`, until that and every pinned lease have let go. An arena holds
 * the first bytes, and goes on holding their place in the budget once they have been replaced.
 */
class Backing implements Owner {
  readonly scope = new Scope(this);
  span: Span;
  readonly #arena: ArenaMemory;
  #replacement: Piece | undefined;

  constructor(byteSize: number, options: ArenaOptions) {
    checkInteger('byteSize', byteSize);
    this.#arena = openArenaMemory('confined', options);
    try {
      // `Arena.allocate` may run the close actions of shared arenas, which could free this buffer.
      this.span = this.#arena.cut(byteSize, 1);
    } catch (error) {
      this.#arena.close();
      throw error;
    }
    // A cached block can have more pages resident than this buffer is charged for.
    for (const block of this.#arena.heldBlocks()) block.trim(byteSize);
  }

  /**
   * Moves to new zeros, and gives back the old pages. No lease may be pinned.
   * @throws `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  replace(habit: ViewHabit): void {
    const { extent, start, byteSize } = this.span;
    const piece = new Piece(byteSize);
    if (habit.suits(piece, BLOCK_ALIGNMENT)) habit.place(piece, BLOCK_ALIGNMENT);
    else placeAlone(piece, BLOCK_ALIGNMENT);
    if (this.#replacement) this.#replacement.vacate();
    else native.discardPages(extent.blockId, start - extent.start, byteSize);
    this.#replacement = piece;
    this.span = { scope: this.scope, extent: piece.slab!.extent, start: piece.start, byteSize };
  }

  describeEnd(): string {
    return 'The buffer has been freed';
  }

  reclaim(): void {
    this.#replacement?.vacate();
    this.#arena.close();
  }
}

/** @internal Zeroed native bytes that are used again and again, and leased to user code in between. */
export class LeasedBuffer {
  /** Never for user code. `recall` may replace it, and `free` leaves it empty. */
  bytes: Uint8Array = NO_BYTES;
  #backing: Backing;
  readonly #habit = new ViewHabit();
  #leases: Scope[] = [];

  constructor(
    readonly byteSize: number,
    private readonly options: ArenaOptions,
    private readonly onFree?: (buffer: LeasedBuffer) => void,
  ) {
    this.#backing = new Backing(byteSize, options);
    this.bytes = bytesOver(this.#backing.span);
  }

  /** A segment that is valid until the leases end. `ending` is the message for a late access. */
  lend(offset: number, byteSize: number, ending: string): MemorySegment {
    const { scope: outer, span } = this.#backing;
    outer.check();
    checkRange(offset, byteSize, this.byteSize);
    outer.pin();
    const reclaim = (): void => outer.unpin();
    const scope = new Scope({ isBrief: true, describeEnd: () => ending, reclaim });
    this.#leases.push(scope);
    return segmentInternals.create(scope, span.extent, span.start + offset, byteSize);
  }

  /** Invalidates the leased segments and their views. */
  endLeases(): void {
    for (const scope of this.#leases) scope.close();
  }

  /**
   * Ends the leases. New bytes replace those that a pin or a plain view may still be using. Only
   * pinned ones stay in memory, and so in the budget.
   * @throws `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`; it can then be called again.
   */
  recall(): void {
    if (this.#leases.length === 0) return;
    this.endLeases();
    const backing = this.#backing;
    const hadViews = this.#leases.some((it) => it.hadViews);
    this.#habit.note(hadViews);
    if (this.#leases.some((it) => it.isLent)) {
      this.#backing = new Backing(this.byteSize, this.options);
      this.bytes = bytesOver(this.#backing.span);
      backing.scope.close();
    } else if (hadViews) {
      backing.replace(this.#habit);
      this.bytes = bytesOver(backing.span);
    }
    this.#leases = [];
  }

  /** No task may be using the bytes. Safe to repeat. */
  free(): void {
    this.endLeases();
    this.#leases = [];
    this.bytes = NO_BYTES;
    this.#backing.scope.close();
    this.#habit.end();
    this.onFree?.(this);
  }
}
