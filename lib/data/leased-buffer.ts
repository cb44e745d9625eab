import { Arena } from '../memory/arena/arena';
import type { ArenaOptions } from '../memory/arena/options';
import { SpanPin } from '../memory/lifetime/pin';
import { Scope } from '../memory/lifetime/scope';
import type { Span } from '../memory/lifetime/span';
import { checkRange } from '../memory/segment/bulk';
import { type MemorySegment, segmentInternals } from '../memory/segment/segment';

const NO_BYTES = new Uint8Array(0);

/** @internal Zeroed native bytes that are used again and again, and leased to user code in between. */
export class LeasedBuffer {
  /** Never for user code. `recall` may replace it, and `free` leaves it empty. */
  bytes: Uint8Array = NO_BYTES;
  #span!: Span;
  #arena: Arena | undefined;
  #pin: SpanPin | undefined;
  #leases: Scope[] = [];

  constructor(
    readonly byteSize: number,
    private readonly options: ArenaOptions,
    private readonly onFree?: (buffer: LeasedBuffer) => void,
  ) {
    this.#allocate();
  }

  /** A segment that is valid until the leases end. `ending` is the message for a late access. */
  lend(offset: number, byteSize: number, ending: string): MemorySegment {
    const { scope: outer, extent, start } = this.#span;
    outer.check();
    checkRange(offset, byteSize, this.byteSize);
    outer.pin();
    const reclaim = (): void => outer.unpin();
    const scope = new Scope({ isBrief: true, describeEnd: () => ending, reclaim });
    this.#leases.push(scope);
    return segmentInternals.create(scope, extent, start + offset, byteSize);
  }

  /** Invalidates the leased segments and their views. */
  endLeases(): void {
    for (const scope of this.#leases) scope.close();
  }

  /**
   * Ends the leases. Bytes that user code can still reach stay with it, and new ones replace them.
   * @throws `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`; it can then be called again.
   */
  recall(): void {
    if (this.#leases.length === 0) return;
    this.endLeases();
    const isReachable = this.#span.extent.hasEscaped || this.#leases.some((it) => it.isLent);
    if (isReachable) this.#allocate();
    this.#leases = [];
  }

  /** No task may be using the bytes. Safe to repeat. */
  free(): void {
    this.endLeases();
    this.#leases = [];
    this.#letGo();
    this.onFree?.(this);
  }

  #allocate(): void {
    const arena = Arena.ofConfined(this.options);
    try {
      this.#span = segmentInternals.spanOf(arena.allocate(this.byteSize));
    } catch (error) {
      arena.close();
      throw error;
    }
    this.#letGo();
    this.#arena = arena;
    this.#pin = new SpanPin(this.#span);
    this.bytes = this.#pin.bytes;
  }

  #letGo(): void {
    this.bytes = NO_BYTES;
    this.#pin?.release();
    this.#arena?.close();
  }
}
