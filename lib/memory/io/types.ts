import type { FileHandle } from 'node:fs/promises';

/** Where in a file to start, in bytes. Null or undefined is the file's current position. */
export type FilePosition = number | bigint | null | undefined;

/** What `writeTo` writes to: a file descriptor, a `FileHandle`, or a writable stream. */
export type WriteTarget = number | FileHandle | NodeJS.WritableStream;

/** @internal One pass over some bytes, which stay in place until `release`. */
export interface Chunks {
  readonly isDone: boolean;
  /** The next bytes, never none. Call it only before `isDone`, and one call at a time. */
  next(): Buffer | Promise<Buffer>;
  /** Safe to repeat. */
  release(): void;
}

/** @internal A checked target of one `writeTo`. Making one may run user code. */
export interface Sink {
  /** Whether `writeAll` is sure to have finished with every chunk when it settles. */
  readonly letsGo: boolean;
  /** Whether user code sees the chunks. */
  readonly showsChunks: boolean;
  /** Writes every chunk, after those of earlier calls. It does not release `chunks`. */
  writeAll(chunks: Chunks): Promise<void>;
}
