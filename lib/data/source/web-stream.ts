import type { ReadableStream } from 'node:stream/web';

export function isWebStream(source: object): source is ReadableStream<unknown> {
  return typeof (source as Partial<ReadableStream>).getReader === 'function';
}

/** Unlike the stream's own iterator, this cancels it even while a read is waiting. */
export function iterateWebStream(stream: ReadableStream<unknown>): AsyncIterator<unknown> {
  const reader = stream.getReader();
  return {
    async next() {
      const step = await reader.read();
      if (step.done) reader.releaseLock();
      return step as IteratorResult<unknown>;
    },
    async return() {
      const cancelling = reader.cancel();
      reader.releaseLock();
      return { done: true, value: await cancelling };
    },
  };
}
