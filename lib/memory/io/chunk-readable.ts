import { Readable } from 'node:stream';
import { type AnyWritable, connectionClose, connectionOf, failureOf } from './stream-state';
import type { Chunks } from './types';

const dropped = new FinalizationRegistry<Chunks>((chunks) => chunks.release());

/**
 * @internal A Readable of copies. It releases them when it has read the last one, is destroyed or
 * is collected. It destroys itself when the last stream that it is piped to has failed or closed,
 * since `pipe` alone would leave it paused for good.
 */
export class ChunkReadable extends Readable {
  readonly #chunks: Chunks;
  /**
   * Stands for the stream in the registry. What is registered lives until a full collection, and
   * the stream would keep its listeners and all that they refer to.
   */
  readonly #token = {};
  /** For each destination, the function that stops watching its connection. */
  readonly #destinations = new Map<AnyWritable, () => void>();

  constructor(chunks: Chunks) {
    super();
    this.#chunks = chunks;
    dropped.register(this.#token, chunks, this.#token);
  }

  override _read(): void {
    if (this.#chunks.isDone) return void this.push(null);
    // Readable catches what this throws, and destroys the stream with it.
    const next = this.#chunks.next();
    if (!(next instanceof Promise)) return this.#deliver(next);
    // Outside the promise, so that what a 'data' listener throws is uncaught as for any stream.
    next.then(
      (chunk) => process.nextTick(() => this.#deliver(chunk)),
      (error: Error) => this.destroy(error),
    );
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#release();
    this.#forget(...this.#destinations.keys());
    done(error);
  }

  override pipe<T extends NodeJS.WritableStream>(destination: T, options?: { end?: boolean }): T {
    super.pipe(destination, options);
    if (this.destroyed || this.#destinations.has(destination)) return destination;
    const leave = (): void => void this.unpipe(destination);
    this.#destinations.set(destination, connectionClose.add(connectionOf(destination), leave));
    if (failureOf(destination)) process.nextTick(leave);
    return destination;
  }

  override unpipe(destination?: NodeJS.WritableStream): this {
    super.unpipe(destination);
    if (destination === undefined) {
      this.#forget(...this.#destinations.keys());
    } else if (this.#destinations.has(destination)) {
      this.#forget(destination);
      if (this.#destinations.size === 0 && failureOf(destination)) this.destroy();
    }
    return this;
  }

  #deliver(chunk: Buffer): void {
    const { isDone } = this.#chunks;
    if (isDone) this.#release();
    this.push(chunk);
    if (isDone) this.push(null);
  }

  #release(): void {
    dropped.unregister(this.#token);
    this.#chunks.release();
  }

  #forget(...destinations: AnyWritable[]): void {
    for (const destination of destinations) {
      this.#destinations.get(destination)?.();
      this.#destinations.delete(destination);
    }
  }
}
