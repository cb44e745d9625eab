// Reads a source of any kind to its end, or leaves it in a good state when that fails.
import { finished, type Readable } from 'node:stream';
import { isAnyArrayBuffer } from 'node:util/types';
import { isWebStream, iterateWebStream } from '../../data/source/web-stream';
import { closed, invalidType, misuse } from '../../errors';
import { connectionClose } from '../../memory/io/stream-state';

/** @internal Where a source's chunks go. None of these throws. */
export interface Consumer {
  /** If it returns a promise, the source should wait for it. */
  take(chunk: unknown): Promise<void> | undefined;
  end(): void;
  fail(error: unknown): void;
}

/** @internal A checked source, which nothing has been read from. */
export interface Source {
  /** The length that it promises, or 0. */
  readonly declaredBytes: number;
  start(consumer: Consumer): void;
  /** Returns the source up before its end, whether or not it was started. It never throws. */
  cancel(): void;
}

/** A Readable, with the members that only HTTP requests and HTTP/2 streams have. */
interface AnyReadable extends Readable {
  readonly method?: unknown;
  readonly httpVersionMajor?: number;
  readonly headers?: Record<string, unknown>;
  readonly socket?: Readable | null;
  readonly complete?: boolean;
  readonly aborted?: boolean;
  readonly respond?: unknown;
  readonly rstCode?: number;
  readonly stream?: { readonly rstCode?: number };
}

const ignore = (): void => {};
const cutShort = (): Error => closed('The source closed before its end');

/** @internal @throws `ERR_OFFHEAP_INVALID_ARGUMENT` */
export function openSource(source: unknown): Source {
  if (typeof source === 'object' && source !== null && !ArrayBuffer.isView(source)) {
    const { pipe, pause, resume } = source as Record<string, unknown>;
    const isStream = [pipe, pause, resume].every((it) => typeof it === 'function');
    if (isStream) return new StreamSource(source as AnyReadable);
    if (isWebStream(source) || Symbol.asyncIterator in source || Symbol.iterator in source) {
      return new IteratorSource(source);
    }
  }
  throw invalidType('source', 'a Readable, a web stream or an iterable of byte chunks', source);
}

/** @internal @throws `ERR_OFFHEAP_INVALID_ARGUMENT` */
export function bytesOfChunk(chunk: unknown): Uint8Array {
  if (chunk instanceof Uint8Array) return chunk;
  if (typeof chunk === 'string') return Buffer.from(chunk);
  if (isAnyArrayBuffer(chunk)) return new Uint8Array(chunk);
  if (ArrayBuffer.isView(chunk)) {
    return new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  }
  throw invalidType('A chunk', 'a Buffer, a typed array, an ArrayBuffer or a string', chunk);
}

/** Follows the events, since a stream's own iterator destroys a request and its connection. */
class StreamSource implements Source {
  readonly declaredBytes: number;
  private readonly isRequest: boolean;
  private stopReading = ignore;

  constructor(private readonly stream: AnyReadable) {
    if (stream.readableEncoding) {
      throw misuse('The source decodes its bytes as text, which can change them; drop setEncoding');
    }
    if (stream.readableEnded && stream.readableDidRead) {
      throw misuse('The source has been read already; a body parser may have taken it');
    }
    const isMessage = typeof stream.method === 'string' && stream.httpVersionMajor !== undefined;
    this.isRequest = isMessage || typeof stream.respond === 'function';
    const isWhole = isMessage && !stream.readableDidRead;
    this.declaredBytes = (isWhole && Number(stream.headers?.['content-length'])) || 0;
  }

  start(consumer: Consumer): void {
    const { stream } = this;
    if (stream.readableEnded) return consumer.end();
    let isReading = true;
    const onData = (chunk: unknown): void => {
      const taking = consumer.take(chunk);
      if (taking === undefined) return;
      stream.pause();
      void taking.then(() => isReading && stream.resume());
    };
    const onEnd = (): void => {
      // HTTP/2 ends a stream that was reset as if it were whole.
      if (stream.aborted || (stream.stream ?? stream).rstCode) return consumer.fail(cutShort());
      this.stopReading();
      stopWatching();
      consumer.end();
    };
    // Node does not tell a request that its client has left once the response has been sent.
    const socket = stream.httpVersionMajor === 1 && this.isRequest ? stream.socket : undefined;
    const onSocketClose = (): void => {
      if (stream.complete === false) consumer.fail(stream.errored ?? cutShort());
    };
    const leaveSocket = connectionClose.add(socket ?? undefined, onSocketClose);
    this.stopReading = () => {
      isReading = false;
      leaveSocket();
      stream.removeListener('data', onData).removeListener('end', onEnd);
    };
    stream.on('end', onEnd);
    const stopWatching = finished(stream, { writable: false }, (error) => {
      if (isReading) consumer.fail(error ?? cutShort());
    });
    stream.on('data', onData).resume();
    if (socket?.destroyed) onSocketClose();
  }

  cancel(): void {
    this.stopReading();
    this.stream.on('error', ignore);
    // Many clients read no answer until they have sent everything, so the rest is thrown away.
    if (this.isRequest) this.stream.resume();
    else this.stream.destroy?.();
  }
}

type AnyIterator = AsyncIterator<unknown> | Iterator<unknown>;

class IteratorSource implements Source {
  readonly declaredBytes = 0;
  private readonly iterator: AnyIterator;
  private isOver = false;

  constructor(source: object) {
    if (isWebStream(source)) this.iterator = iterateWebStream(source);
    else if (Symbol.asyncIterator in source)
      this.iterator = (source as AsyncIterable<unknown>)[Symbol.asyncIterator]();
    else this.iterator = (source as Iterable<unknown>)[Symbol.iterator]();
  }

  start(consumer: Consumer): void {
    this.pump(consumer).catch((error) => {
      this.isOver = true;
      consumer.fail(error);
    });
  }

  cancel(): void {
    if (this.isOver) return;
    this.isOver = true;
    // It is not awaited: a generator returns only after the step that it may be stuck in.
    new Promise((resolve) => resolve(this.iterator.return?.())).catch(ignore);
  }

  private async pump(consumer: Consumer): Promise<void> {
    while (!this.isOver) {
      const step = await this.iterator.next();
      if (this.isOver) return;
      if (step.done) {
        this.isOver = true;
        return consumer.end();
      }
      const taking = consumer.take(step.value);
      if (taking) await taking;
    }
  }
}
