// What a segment's readFrom, writeTo and toReadable do. `spanOf` checks the segment, and is called
// after the arguments, whose getters may close it.
import type { Readable } from 'node:stream';
import { invalidType } from '../../errors';
import { BufferPin, SpanPin } from '../lifetime/pin';
import { checkIntact, type Span } from '../lifetime/span';
import { ChunkReadable } from './chunk-readable';
import { FileCursor, MAX_TRANSFER } from './file';
import { openSink } from './sink';
import type { Chunks, FilePosition } from './types';

const WRITE_COPY_SIZE = 2 ** 18;
const READABLE_COPY_SIZE = 2 ** 16;

/** A pinned span, cut into chunks. */
class SpanChunks implements Chunks {
  private offset = 0;
  private readonly pin: SpanPin | BufferPin;
  private readonly bytes: Uint8Array;

  /** Without a `copySize` the chunks are views, which are revoked on release. */
  constructor(
    private readonly span: Span,
    private readonly copySize?: number,
  ) {
    this.pin = copySize === undefined ? new BufferPin(span) : new SpanPin(span);
    this.bytes = this.pin instanceof BufferPin ? this.pin.buffer : this.pin.bytes;
  }

  get isDone(): boolean {
    return this.offset === this.span.byteSize;
  }

  next(): Buffer {
    const { span, bytes, offset, copySize } = this;
    // The bytes are gone only if V8 owns them and the caller has detached them.
    if (bytes.length === 0) throw span.scope.closedError();
    const byteSize = Math.min(span.byteSize - offset, copySize ?? MAX_TRANSFER);
    const view = bytes.subarray(offset, offset + byteSize);
    this.offset += byteSize;
    if (copySize === undefined) return view as Buffer;
    const copy = Buffer.allocUnsafeSlow(byteSize);
    copy.set(view);
    // The whole span, because the rest of the page in which a file now ends reads as zeros.
    checkIntact(span);
    return copy;
  }

  release(): void {
    this.pin.release();
  }
}

/** @internal */
export async function readSpan(
  spanOf: () => Span,
  file: unknown,
  position: FilePosition,
): Promise<number> {
  const cursor = FileCursor.of(file, position);
  if (!cursor) throw invalidType('file', 'a file descriptor or a FileHandle', file);
  const span = spanOf();
  const pin = new BufferPin(span);
  try {
    const byteSize = await cursor.fill(pin.buffer);
    if (pin.buffer.length !== span.byteSize) throw span.scope.closedError();
    checkIntact(span);
    return byteSize;
  } catch (error) {
    // This is how the system reports the lost pages of a mapped file.
    if ((error as NodeJS.ErrnoException | null)?.code === 'EFAULT') checkIntact(span);
    throw error;
  } finally {
    pin.release();
  }
}

/** @internal */
export async function writeSpan(
  spanOf: () => Span,
  target: unknown,
  position: FilePosition,
): Promise<void> {
  const sink = openSink(target, position);
  const span = spanOf();
  const { isReadOnly, isMapped } = span.extent;
  // A mapped file can be cut short at any moment, so only a copy can be checked before it is sent.
  const copies = !sink.letsGo || (isReadOnly && sink.showsChunks) || isMapped;
  const chunks = new SpanChunks(span, copies ? WRITE_COPY_SIZE : undefined);
  try {
    await sink.writeAll(chunks);
  } finally {
    chunks.release();
  }
}

/** @internal */
export function readableOver(span: Span): Readable {
  return new ChunkReadable(new SpanChunks(span, READABLE_COPY_SIZE));
}
