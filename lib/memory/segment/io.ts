// Transfers between a span and a file or stream. The span's scope must be open at the call.
import { read, write, WriteStream } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { checkInteger } from '../../checks';
import { closed, invalidType, misuse } from '../../errors';
import { BufferPin } from '../lifetime/pin';
import type { Span } from '../lifetime/span';

/** Where in a file to start, in bytes. Null or undefined is the file's current position. */
export type FilePosition = number | bigint | null | undefined;

/** The calls of `fs` take less than 2 GiB. */
const MAX_TRANSFER = 2 ** 30;
const COPY_SIZE = 2 ** 18;

/** Moves some of `chunk`, and gives how many bytes. */
type Step = (chunk: Buffer, position: number | null) => Promise<number>;

/** @internal A checked source or target. Making one may run user code, so do it before pinning. */
export interface Channel {
  readonly step: Step;
  readonly position: number | null;
  /** Whether `step` is sure to have finished with a chunk when it settles. */
  readonly letsGo: boolean;
  /** Whether user code sees the chunks. */
  readonly showsChunks: boolean;
}

const readFd = promisify(read);
const writeFd = promisify(write);

function checkPosition(position: FilePosition): number | null {
  if (position === undefined || position === null) return null;
  const number = typeof position === 'bigint' ? Number(position) : position;
  checkInteger('position', number);
  return number;
}

function fileChannel(file: unknown, position: FilePosition, isRead: boolean): Channel | undefined {
  let handle: Pick<FileHandle, 'read' | 'write'>;
  if (typeof file === 'number') {
    checkInteger('The file descriptor', file, 0, 2 ** 31 - 1);
    handle = { read: readFd.bind(null, file), write: writeFd.bind(null, file) } as typeof handle;
  } else if (typeof (file as Partial<FileHandle> | null)?.stat === 'function') {
    handle = file as FileHandle;
  } else {
    return undefined;
  }
  const step: Step = isRead
    ? async (chunk, at) => (await handle.read(chunk, 0, chunk.length, at)).bytesRead
    : async (chunk, at) => (await handle.write(chunk, 0, chunk.length, at)).bytesWritten;
  return { step, position: checkPosition(position), letsGo: true, showsChunks: handle === file };
}

function streamChannel(stream: NodeJS.WritableStream): Channel {
  // Any other stream may keep a chunk after its callback, as PassThrough does.
  const letsGo = stream instanceof Socket || stream instanceof WriteStream;
  const step: Step = (chunk) =>
    new Promise((resolve, reject) => {
      const { length } = chunk;
      const onClose = (): void => reject(closed('The stream closed before the write had ended'));
      // Only the callback says that the system has finished with a chunk that was not copied.
      const onError = letsGo ? (): void => {} : reject;
      stream.once('error', onError);
      if (!letsGo) stream.once('close', onClose);
      stream.write(chunk, (error) => {
        stream.removeListener('close', onClose);
        // A failed stream emits the error later, and it must not go unhandled as well.
        if (error) return reject(error);
        stream.removeListener('error', onError);
        resolve(length);
      });
    });
  return { step, position: null, letsGo, showsChunks: true };
}

/** @internal */
export function openSource(file: unknown, position: FilePosition): Channel {
  const channel = fileChannel(file, position, true);
  if (channel) return channel;
  throw invalidType('file', 'a file descriptor or a FileHandle', file);
}

/** @internal */
export function openTarget(target: unknown, position: FilePosition): Channel {
  const channel = fileChannel(target, position, false);
  if (channel) return channel;
  const stream = target as Partial<NodeJS.WritableStream> | null;
  if (typeof stream?.write !== 'function' || typeof stream.once !== 'function') {
    throw invalidType('target', 'a file descriptor, a FileHandle or a Writable', target);
  }
  if (checkPosition(position) !== null) throw misuse('A stream has no position; leave it out');
  return streamChannel(stream as NodeJS.WritableStream);
}

/** @internal Steps until the span is done or a step moves nothing, and gives the bytes moved. */
export async function transfer(span: Span, channel: Channel, isReadOnly: boolean): Promise<number> {
  const copies = !channel.letsGo || (isReadOnly && channel.showsChunks);
  const pin = new BufferPin(span);
  let done = 0;
  try {
    while (done < span.byteSize) {
      // The bytes are gone only if V8 owns them and the caller has detached them.
      if (pin.buffer.length === 0) throw span.scope.closedError();
      const chunk = pin.buffer.subarray(done, done + (copies ? COPY_SIZE : MAX_TRANSFER));
      const position = channel.position === null ? null : channel.position + done;
      const moved = await whenReady(channel.step, copies ? Buffer.from(chunk) : chunk, position);
      if (moved === 0) break;
      done += moved;
    }
    return done;
  } finally {
    pin.release();
  }
}

/** A pipe or terminal in non-blocking mode, as standard input often is, answers EAGAIN. */
async function whenReady(step: Step, chunk: Buffer, position: number | null): Promise<number> {
  for (let delayMs = 1; ; delayMs = Math.min(2 * delayMs, 32)) {
    try {
      return await step(chunk, position);
    } catch (error) {
      if ((error as NodeJS.ErrnoException | null)?.code !== 'EAGAIN') throw error;
      await sleep(delayMs);
    }
  }
}
