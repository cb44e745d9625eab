import type { Chunks } from '../../memory/io/types';
import type { SpillStore } from './store';

/** @internal Counts who needs a store: its buffer until it closes, and each reader until it ends. */
export class Contents {
  private holders = 1;

  constructor(readonly store: SpillStore) {}

  /** Starts a pass over the bytes, as copies. */
  openChunks(): Chunks {
    this.holders++;
    return new StoreChunks(this);
  }

  /** The last call frees the store, and then returns what `free` does. */
  release(): Promise<void> | undefined {
    return --this.holders === 0 ? this.store.free() : undefined;
  }
}

class StoreChunks implements Chunks {
  private index = 0;
  private readonly count: number;
  private isReleased = false;

  constructor(private readonly contents: Contents) {
    this.count = contents.store.pieces.length;
  }

  get isDone(): boolean {
    return this.index === this.count;
  }

  next(): Buffer | Promise<Buffer> {
    const { store } = this.contents;
    const pieces = store.piecesAt(this.index);
    this.index += pieces.length;
    return store.read(pieces);
  }

  release(): void {
    if (this.isReleased) return;
    this.isReleased = true;
    void this.contents.release();
  }
}
