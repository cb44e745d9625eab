import { isWebStream, iterateWebStream } from './web-stream';

/** An iterable, with what Node's streams have beyond that. */
interface Items extends Partial<Iterable<unknown> & AsyncIterable<unknown>> {
  on?(event: 'error', listener: () => void): unknown;
  listeners?(event: 'error'): unknown[];
  destroy?(): unknown;
}

const ignore = (): void => {};

type Step = IteratorResult<unknown>;

/** Whether it is an iterable or async iterable, other than a string or a typed array. */
export function isIterable(value: unknown): value is object {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return false;
  const items: Items = value;
  return [items[Symbol.asyncIterator], items[Symbol.iterator]].some(
    (it) => typeof it === 'function',
  );
}

/** Reads a caller's iterable or stream, which it opens on first use, and ends it. */
export class Puller {
  readonly isAsync: boolean;
  /** Whether the reader is waiting for a step. */
  isAwaited = false;
  readonly #items: Items;
  #iterator: Iterator<unknown> | AsyncIterator<unknown> | undefined;

  constructor(items: Items) {
    this.#items = items;
    this.isAsync = typeof items[Symbol.asyncIterator] === 'function';
    // A stream that fails before its turn would end the process. Its iterator throws the error.
    if (typeof items.destroy === 'function' && !items.listeners?.('error').includes(ignore)) {
      items.on?.('error', ignore);
    }
  }

  next(): Step | Promise<Step> {
    return (this.#iterator ?? this.#open()).next();
  }

  /** Ends the iteration early, read or not. */
  async close(): Promise<void> {
    const isUnread = this.#iterator === undefined;
    const ending = this.#return();
    // A generator that is waiting ends only once its wait does, which may be never.
    if (this.isAwaited) ending.catch(ignore);
    else await (isUnread ? ending.catch(ignore) : ending);
  }

  async #return(): Promise<void> {
    if (this.isAsync) this.#items.destroy?.();
    await (this.#iterator ?? this.#open()).return?.();
  }

  #open(): Iterator<unknown> | AsyncIterator<unknown> {
    const items = this.#items;
    if (isWebStream(items)) return (this.#iterator = iterateWebStream(items));
    return (this.#iterator = items[this.isAsync ? Symbol.asyncIterator : Symbol.iterator]!());
  }
}
