import { limit, showBytes } from '../../errors';
import { Arena } from '../../memory/arena';
import { type Account, openAccount } from '../../memory/budget';
import { borrow, type Loan } from '../../memory/loan';
import type { MemorySegment } from '../../memory/segment';
import { HiddenBuffer } from './hidden-buffer';
import type { RunSettings } from './options';

interface Holding {
  readonly arena: Arena;
  readonly segment: MemorySegment;
  readonly loan: Loan;
}

function hold(name: string, byteSize: number): Holding {
  const arena = Arena.ofConfined({ name });
  try {
    const segment = arena.allocate(byteSize);
    return { arena, segment, loan: borrow(segment) };
  } catch (error) {
    arena.close();
    throw error;
  }
}

function letGo({ arena, loan }: Holding): void {
  loan.release();
  arena.close();
}

/** Zeroed native bytes, counted against a run's budget. Pages that are never touched cost no RAM. */
export class RunBuffer {
  #holding: Holding;

  constructor(
    private readonly name: string,
    readonly byteSize: number,
    private readonly onFree: (buffer: RunBuffer) => void,
  ) {
    this.#holding = hold(name, byteSize);
  }

  /** Never for user code, nor for use after `free` or `renew`. */
  get bytes(): Uint8Array {
    return this.#holding.loan.bytes;
  }

  get segment(): MemorySegment {
    return this.#holding.segment;
  }

  /** Leaves the bytes to whoever has pinned them, and takes new ones. */
  renew(): void {
    const old = this.#holding;
    this.#holding = hold(this.name, this.byteSize);
    letGo(old);
  }

  /** No job may be using it. Safe to repeat. */
  free(): void {
    letGo(this.#holding);
    this.onFree(this);
  }
}

/** A run's budget, and the buffers that it has paid for. */
export class RunMemory {
  usedBytes = 0;
  peakBytes = 0;
  readonly #settings: RunSettings;
  readonly #buffers = new Set<RunBuffer | HiddenBuffer>();
  #account: Account | undefined;
  #reservedBytes = 0;
  #chargedBytes = 0;

  constructor(settings: RunSettings) {
    this.#settings = settings;
  }

  /** The most that could be allocated now. With a manager it can change at any `await`. */
  get availableBytes(): number {
    const { manager, byteSize } = this.#settings;
    return (manager ? manager.availableBytes + this.#chargedBytes : byteSize) - this.usedBytes;
  }

  /**
   * Keeps `byteSize` bytes of a manager's budget for this run, in use or not, until the next call.
   * @throws `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_CLOSED`
   */
  reserve(byteSize: number): void {
    this.#charge(Math.max(byteSize, this.usedBytes));
    this.#reservedBytes = byteSize;
  }

  /** @throws `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`, `ERR_OFFHEAP_CLOSED` */
  allocate(byteSize: number): RunBuffer {
    return this.#admit(byteSize, () => new RunBuffer(this.#settings.name, byteSize, this.#forget));
  }

  /** As `allocate`, for large bytes that mostly native code uses. `byteSize` is not 0. */
  allocateHidden(byteSize: number): HiddenBuffer {
    return this.#admit(byteSize, () => new HiddenBuffer(byteSize, this.#forget));
  }

  /** Frees every buffer and gives the whole budget back. */
  close(): void {
    for (const buffer of this.#buffers) buffer.free();
    this.reserve(0);
  }

  #admit<Made extends RunBuffer | HiddenBuffer>(byteSize: number, make: () => Made): Made {
    const used = this.usedBytes + byteSize;
    this.#charge(Math.max(this.#reservedBytes, used));
    try {
      const buffer = make();
      this.#buffers.add(buffer);
      this.usedBytes = used;
      this.peakBytes = Math.max(this.peakBytes, used);
      return buffer;
    } catch (error) {
      this.reserve(this.#reservedBytes);
      throw error;
    }
  }

  readonly #forget = (buffer: RunBuffer | HiddenBuffer): void => {
    if (!this.#buffers.delete(buffer)) return;
    this.usedBytes -= buffer.byteSize;
    this.reserve(this.#reservedBytes);
  };

  #charge(total: number): void {
    const { name, manager, byteSize } = this.#settings;
    const change = total - this.#chargedBytes;
    if (change === 0) return;
    if (manager !== undefined) {
      this.#account ??= manager[openAccount](name);
      if (change > 0) this.#account.charge(change);
      else this.#account.refund(-change);
    } else if (total > byteSize) {
      throw limit(
        `The ${name} needs ${showBytes(total)} at once, but its budget is ` +
          `${showBytes(byteSize)}; raise the memory option`,
      );
    }
    this.#chargedBytes = total;
  }
}
