import { limit, showBytes } from '../../errors';
import { type Account, openAccount } from '../../memory/account';
import { LeasedBuffer } from '../leased-buffer';
import { HiddenBuffer } from './hidden-buffer';
import type { JobSettings } from './options';

/** A job's budget, and the buffers that it has paid for. */
export class JobMemory {
  usedBytes = 0;
  peakBytes = 0;
  readonly #settings: JobSettings;
  readonly #buffers = new Set<LeasedBuffer | HiddenBuffer>();
  #account: Account | undefined;
  #reservedBytes = 0;
  #chargedBytes = 0;

  constructor(settings: JobSettings) {
    this.#settings = settings;
  }

  /** The most that could be allocated now. With a manager it can change at any `await`. */
  get availableBytes(): number {
    const { manager, byteSize } = this.#settings;
    return (manager ? manager.availableBytes + this.#chargedBytes : byteSize) - this.usedBytes;
  }

  /**
   * Keeps `byteSize` bytes of a manager's budget for this job, in use or not, until the next call.
   * @throws `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_CLOSED`
   */
  reserve(byteSize: number): void {
    this.#charge(Math.max(byteSize, this.usedBytes));
    this.#reservedBytes = byteSize;
  }

  /** @throws `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`, `ERR_OFFHEAP_CLOSED` */
  allocate(byteSize: number): LeasedBuffer {
    const { name } = this.#settings;
    return this.#admit(byteSize, () => new LeasedBuffer(byteSize, { name }, this.#forget));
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

  #admit<Made extends LeasedBuffer | HiddenBuffer>(byteSize: number, make: () => Made): Made {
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

  readonly #forget = (buffer: LeasedBuffer | HiddenBuffer): void => {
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
