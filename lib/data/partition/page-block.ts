import { Arena } from '../../memory/arena';
import { borrow, type Loan } from '../../memory/loan';
import type { MemorySegment } from '../../memory/segment';
import { sublease, type Sublease } from '../../memory/sublease';
import type { PartitionSettings } from './options';

/** @internal Adjoining pages, parts of which are lent to user code for a while. */
export class PageBlock {
  /** Never for user code. `recall` may replace it, and `free` leaves it empty. */
  bytes!: Uint8Array;
  #segment!: MemorySegment;
  #held: { arena: Arena; loan: Loan } | undefined;
  #leases: Sublease[] = [];

  constructor(
    private readonly settings: PartitionSettings,
    private readonly pageCount: number,
  ) {
    this.#allocate();
  }

  /** `ending` is the message for a late access. */
  lend(offset: number, byteSize: number, ending: string): MemorySegment {
    const lease = sublease(this.#segment.asSlice(offset, byteSize), ending);
    this.#leases.push(lease);
    return lease.segment;
  }

  /**
   * Kills what was lent. Pages that are pinned stay with their holder, and new ones replace them.
   * @throws `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`; it can then be called again.
   */
  recall(): void {
    if (this.#endLeases()) return;
    this.#allocate();
    this.#leases = [];
  }

  /** Safe to repeat. */
  free(): void {
    this.bytes = new Uint8Array(0);
    this.#endLeases();
    this.#letGo();
  }

  /** False if user code can still reach some of the bytes. */
  #endLeases(): boolean {
    this.#leases = this.#leases.filter((lease) => !lease.release());
    return this.#leases.length === 0;
  }

  #allocate(): void {
    const { pageSize, memory } = this.settings;
    const arena = Arena.ofConfined({ name: 'partition buffer', memory });
    try {
      this.#segment = arena.allocate(this.pageCount * pageSize);
    } catch (error) {
      arena.close();
      throw error;
    }
    this.#letGo();
    this.#held = { arena, loan: borrow(this.#segment) };
    this.bytes = this.#held.loan.bytes;
  }

  #letGo(): void {
    const held = this.#held;
    this.#held = undefined;
    held?.loan.release();
    held?.arena.close();
  }
}
