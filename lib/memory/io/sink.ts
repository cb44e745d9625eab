import { invalidType, misuse } from '../../errors';
import { checkPosition, FileCursor } from './file';
import { StreamSink } from './stream-sink';
import type { FilePosition, Sink } from './types';

/** @internal Checks the arguments of a `writeTo`. It may run user code, so do it before pinning. */
export function openSink(target: unknown, position: FilePosition): Sink {
  const file = FileCursor.of(target, position);
  if (file) return file;
  const stream = target as Partial<NodeJS.WritableStream> | null;
  if (typeof stream?.write !== 'function' || typeof stream.on !== 'function') {
    throw invalidType('target', 'a file descriptor, a FileHandle or a Writable', target);
  }
  if (checkPosition(position) !== null) throw misuse('A stream has no position; leave it out');
  return new StreamSink(stream as NodeJS.WritableStream);
}
