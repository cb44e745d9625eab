import { copyBytes } from '../../layout/codec/bytes';
import { alignUp } from '../../layout/shape';
import { Block } from '../../memory/blocks/block';
import { native } from '../../memory/native';
import { Cursor } from '../../schema/cursor';
import type { ItemCodec } from '../../schema/item/item-codec';
import { closedError, Ledger } from '../base/ledger';
import type { CollectionSettings } from '../base/options';
import { append, release, take } from '../base/scratch';
import type { Storage } from './storage';

const FIRST_BLOCK_BYTES = 256;
const MAX_BLOCK_BYTES = 2 ** 30;
const HUGE_PAGE_BYTES = 2 ** 21;

/** The values from index `first` on. Only the start of its block, `heldBytes`, is resident. */
interface Run {
  readonly block: Block;
  readonly cursor: Cursor;
  readonly first: number;
  readonly end: number;
  heldBytes: number;
}

/** How much of a block is counted once `usedBytes` of it are written. */
function heldBytesOf(blockBytes: number, usedBytes: number): number {
  const step = blockBytes >= HUGE_PAGE_BYTES ? HUGE_PAGE_BYTES : blockBytes / 16;
  return Math.min(alignUp(usedBytes, Math.max(step, native.pageSize)), blockBytes);
}

function freer(runs: Run[]): (refund: () => void) => void {
  return (refund) => {
    for (const { block } of runs.splice(0)) block.free();
    refund();
  };
}

/**
 * Values of one size, back to back in blocks that double in size. Few large blocks cost V8 less than
 * many small ones, and a budget is charged only for the pages that values have reached.
 */
export class FixedStorage implements Storage {
  isOpen = true;
  length = 0;
  /** How many values fit in what has been counted. */
  private capacity = 0;
  private readonly size: number;
  private readonly runs: Run[] = [];
  private readonly ledger: Ledger;

  constructor(
    settings: CollectionSettings,
    private readonly codec: ItemCodec,
  ) {
    this.size = codec.minByteSize;
    this.ledger = new Ledger('array', settings);
    this.ledger.watch(this, freer(this.runs));
  }

  get label(): string {
    return this.ledger.label;
  }

  get byteSize(): number {
    return this.ledger.byteSize;
  }

  get(index: number): unknown {
    const { cursor, first } = this.runOf(index);
    const start = (index - first) * this.size;
    return this.codec.decode(cursor, start, start + this.size);
  }

  push(value: unknown): void {
    // The value is encoded apart, as its getters may free the block that it is meant for.
    const staged = take();
    append(staged, this.codec, value, 'value');
    if (this.length === this.capacity) this.grow();
    this.store(this.length++, release(staged));
  }

  set(index: number, value: unknown): boolean {
    const staged = take();
    append(staged, this.codec, value, 'value');
    release(staged);
    if (index >= this.length) return false;
    this.store(index, staged);
    return true;
  }

  /** Copies up to `maxCount` values from `index` on, and returns how many. */
  copy(index: number, maxCount: number, target: Uint8Array, offset: number): number {
    if (index >= this.length) return 0;
    const { cursor, first, end } = this.runOf(index);
    const count = Math.min(maxCount, end - index, this.length - index);
    const start = (index - first) * this.size;
    target.set(cursor.bytes.subarray(start, start + count * this.size), offset);
    return count;
  }

  truncate(length: number): void {
    const { runs, ledger } = this;
    this.length = length;
    let freedBytes = 0;
    // An empty block stays until the length is well below it, so that pushes and pops cannot thrash.
    while (runs.length > 0 && length <= 0.75 * runs[runs.length - 1].first) {
      const { block, first, heldBytes } = runs.pop()!;
      block.free();
      this.capacity = first;
      freedBytes += heldBytes;
    }
    if (freedBytes > 0) ledger.resize(ledger.byteSize - freedBytes);
  }

  close(): void {
    this.isOpen = false;
    this.truncate(0);
    this.ledger.close();
  }

  /** Half of the values lie in the last two blocks, so the search is short. */
  private runOf(index: number): Run {
    const { runs } = this;
    let place = runs.length - 1;
    while (runs[place].first > index) place--;
    return runs[place];
  }

  private store(index: number, staged: Cursor): void {
    const { cursor, first } = this.runOf(index);
    copyBytes(staged.view, cursor.view, (index - first) * this.size, this.size);
  }

  private grow(): void {
    if (!this.isOpen) throw closedError(this.label);
    const { runs, size, length, ledger } = this;
    const last = runs.at(-1);
    const run = last !== undefined && length < last.end ? last : this.newRun(last);
    const heldBytes = heldBytesOf(run.block.byteSize, (length + 1 - run.first) * size);
    try {
      ledger.resize(ledger.byteSize + heldBytes - run.heldBytes);
    } catch (error) {
      if (run !== last) run.block.free();
      throw error;
    }
    if (run !== last) runs.push(run);
    run.heldBytes = heldBytes;
    this.capacity = Math.min(run.first + Math.floor(heldBytes / size), run.end);
  }

  private newRun(last: Run | undefined): Run {
    const { size, length } = this;
    const doubled = last ? Math.min(2 * last.block.byteSize, MAX_BLOCK_BYTES) : FIRST_BLOCK_BYTES;
    const { byteLimit, account } = this.ledger;
    // Near the limit, a block small enough not to be on huge pages lets the rest be used.
    const isTight =
      Math.min(byteLimit, account?.limitBytes ?? Infinity) - this.byteSize < HUGE_PAGE_BYTES;
    const block = Block.allocate(Math.max(isTight ? Math.min(doubled, 2 ** 20) : doubled, size));
    const { bytes, start } = block.extent;
    const cursor = new Cursor(bytes.subarray(start, start + block.byteSize));
    const end = length + Math.floor(block.byteSize / size);
    return { block, cursor, first: length, end, heldBytes: 0 };
  }
}
