import type { Readable } from 'node:stream';
import '../../dispose';
import { misuse } from '../../errors';
import { ChunkReadable } from '../../memory/io/chunk-readable';
import { openSink } from '../../memory/io/sink';
import type { Chunks, FilePosition, WriteTarget } from '../../memory/io/types';
import { describeAs } from '../base/describe';
import { closedError } from '../base/ledger';
import type { CollectionStats } from '../base/options';
import { Contents } from './contents';
import { fill } from './fill';
import { checkSpillOptions, type SpillBufferOptions, type SpillBufferSource } from './options';
import { openSource } from './source';
import { SpillStore } from './store';

/** What `SpillBuffer.stats()` returns. */
export interface SpillBufferStats extends CollectionStats {
  /** How many of the buffer's bytes went to disk. */
  readonly spilledBytes: number;
}

const KEY = Symbol('SpillBuffer');

const dropped = new FinalizationRegistry<Contents>((contents) => {
  contents.store.abandon();
  void contents.release();
});

/**
 * The bytes of a stream of any length, such as an upload: in native memory while there is room, and
 * in a private temporary file beyond that. It can be read many times, also at once.
 *
 * @example
 * await using body = await SpillBuffer.from(request, { memory, byteLimit: 2 ** 30 });
 * await body.writeTo(file);
 */
export class SpillBuffer {
  readonly #contents: Contents;
  #isClosed = false;
  #freeing: Promise<void> | undefined;

  private constructor(key: symbol, store: SpillStore) {
    if (key !== KEY) throw misuse('Get a SpillBuffer from SpillBuffer.from()');
    this.#contents = new Contents(store);
    dropped.register(this, this.#contents, this);
  }

  /**
   * Reads `source` to its end: a Node or web stream, or any iterable of byte chunks. It never waits
   * for memory. On a `MemoryManager` it also moves bytes to disk when others wait for memory.
   *
   * It rejects with `ERR_OFFHEAP_LIMIT` if the source is longer than `byteLimit`,
   * `ERR_OFFHEAP_SPILL` if the disk fails, `ERR_OFFHEAP_CLOSED` if the manager closes, the signal's
   * reason, or the source's error. By then it has given everything back, and has destroyed or
   * cancelled the source. An HTTP request is drained instead, so that the server can still answer.
   */
  static async from(
    source: SpillBufferSource,
    options: SpillBufferOptions = {},
  ): Promise<SpillBuffer> {
    const settings = checkSpillOptions(options);
    const input = openSource(source);
    let buffer: SpillBuffer;
    try {
      buffer = new SpillBuffer(KEY, new SpillStore(settings));
    } catch (error) {
      input.cancel();
      throw error;
    }
    try {
      await fill(buffer.#contents.store, input, settings);
      return buffer;
    } catch (error) {
      await buffer.close();
      throw error;
    }
  }

  /** The `name` option. */
  get name(): string | undefined {
    return this.#contents.store.ledger.name;
  }

  /** The length of the contents in bytes, in memory and on disk together. It is kept after close. */
  get byteSize(): number {
    return this.#contents.store.byteSize;
  }

  /** False once it has been closed. */
  get isAlive(): boolean {
    return !this.#isClosed;
  }

  /** Returns how much native memory it holds, and how much went to disk. It works after close too. */
  stats(): SpillBufferStats {
    const { memoryBytes, spilledBytes } = this.#contents.store;
    return { byteSize: memoryBytes, spilledBytes };
  }

  /**
   * Returns a stream of the bytes from the start, as copies that are safe to keep. The bytes stay
   * until the stream ends or is destroyed, so the buffer may close at once. The stream destroys
   * itself if the destination that it is piped to closes early, and fails with `ERR_OFFHEAP_SPILL`
   * if the disk does.
   * @throws `ERR_OFFHEAP_CLOSED`
   */
  toReadable(): Readable {
    return new ChunkReadable(this.#openChunks());
  }

  /**
   * Writes every byte to a file descriptor, a `FileHandle` or a writable stream, and leaves it open.
   * `position` is in bytes, and only for files. It rejects with the target's error,
   * `ERR_OFFHEAP_SPILL`, or `ERR_OFFHEAP_CLOSED` if the buffer was closed before the call or the
   * stream closes before the end.
   */
  async writeTo(target: WriteTarget, position?: FilePosition): Promise<void> {
    const sink = openSink(target, position);
    const chunks = this.#openChunks();
    try {
      await sink.writeAll(chunks);
    } finally {
      chunks.release();
    }
  }

  /**
   * Frees the memory at once, and resolves when the spill file is gone too. If it is being read, it
   * resolves without waiting, and the last reader to end frees both. It never rejects, and is safe
   * to repeat.
   */
  async close(): Promise<void> {
    if (!this.#isClosed) {
      this.#isClosed = true;
      dropped.unregister(this);
      this.#freeing = this.#contents.release();
    }
    await this.#freeing;
  }

  /** Calls `close`, for `using`. */
  [Symbol.dispose](): void {
    void this.close();
  }

  /** Calls `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #openChunks(): Chunks {
    if (this.#isClosed) throw closedError(this.#contents.store.ledger.label);
    return this.#contents.openChunks();
  }

  static {
    describeAs<SpillBuffer>(SpillBuffer, (it) => ({
      name: it.name,
      state: it.isAlive ? 'open' : 'closed',
      byteSize: it.byteSize,
      memoryBytes: it.stats().byteSize,
      spilledBytes: it.stats().spilledBytes,
    }));
  }
}
