import type { LeasedBuffer } from '../leased-buffer';
import { native } from './native';
import { setBytes } from './store';

const STAGE_BYTE_SIZE = 2 ** 14;
const MAX_COUNT = 256;
/** From this size on, a second copy costs more than the wait that it saves. */
const MAX_STAGED_BYTE_SIZE = 2 ** 10;

/**
 * @internal
 * Writes short records to scattered places in a block. Each such write would wait for memory, so
 * they are collected, and native code makes some hundreds at a time with their waits overlapping.
 */
export class Scatterer {
  readonly #stage = new Uint8Array(STAGE_BYTE_SIZE);
  readonly #ranges = new Int32Array(2 * MAX_COUNT);
  #count = 0;
  #byteSize = 0;

  constructor(private readonly block: LeasedBuffer) {}

  write(position: number, bytes: Uint8Array, byteSize: number): void {
    if (byteSize > MAX_STAGED_BYTE_SIZE) return this.block.bytes.set(bytes, position);
    if (this.#count === MAX_COUNT || this.#byteSize + byteSize > STAGE_BYTE_SIZE) this.flush();
    setBytes.call(this.#stage, bytes, this.#byteSize);
    this.#ranges[2 * this.#count] = position;
    this.#ranges[2 * this.#count++ + 1] = byteSize;
    this.#byteSize += byteSize;
  }

  flush(): void {
    native.scatterRanges(this.block.bytes, this.#ranges, 0, this.#stage, this.#byteSize);
    this.clear();
  }

  /** Drops the writes that have not been made. */
  clear(): void {
    this.#count = this.#byteSize = 0;
  }
}
