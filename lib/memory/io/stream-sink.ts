import { WriteStream } from 'node:fs';
import { Socket } from 'node:net';
import { Writable } from 'node:stream';
import { type AnyWritable, isHttpMessage } from './stream-state';
import { Confirmation, StreamWriter } from './stream-writer';
import type { Chunks, Sink } from './types';

/** Whether the stream hands its chunks straight to the system, and keeps none after its callback. */
function writesInPlace(stream: AnyWritable): boolean {
  const { write, _write } = stream as unknown as Record<string, unknown>;
  if (write !== Writable.prototype.write) return false;
  if (stream instanceof WriteStream) return _write === WriteStream.prototype._write;
  // TLS encrypts all of a chunk at once, into memory of its own.
  return stream instanceof Socket && _write === Socket.prototype._write && !('encrypted' in stream);
}

function confirmationOf(stream: AnyWritable): Confirmation {
  if (writesInPlace(stream)) return Confirmation.InPlace;
  // Middleware replaces a response's `write`. Even one that passes the callback on may be wrapped
  // around another that drops it, as compression does.
  const isReplaced = isHttpMessage(stream) && Object.hasOwn(stream, 'write');
  return isReplaced || stream.write.length < 3 ? Confirmation.Drain : Confirmation.Callback;
}

/** @internal One `writeTo` on a stream. */
export class StreamSink implements Sink {
  readonly showsChunks = true;
  private readonly confirmation: Confirmation;

  constructor(private readonly stream: AnyWritable) {
    this.confirmation = confirmationOf(stream);
  }

  get letsGo(): boolean {
    return this.confirmation === Confirmation.InPlace;
  }

  async writeAll(chunks: Chunks): Promise<void> {
    const writer = StreamWriter.of(this.stream);
    writer.enter();
    const turn = writer.turns.take();
    let lastWrite: Promise<void> | undefined;
    try {
      try {
        if (turn) await turn;
        while (!chunks.isDone) {
          if (lastWrite) await lastWrite;
          const next = chunks.next();
          lastWrite = writer.write(next instanceof Promise ? await next : next, this.confirmation);
        }
      } finally {
        // The stream keeps its writes in order, so the next caller need not wait for this one's end.
        writer.turns.pass();
      }
      await lastWrite;
    } finally {
      writer.leave();
    }
  }
}
