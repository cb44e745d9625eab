// Reads and writes through a file descriptor or a FileHandle.
import { fstatSync, read, write } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { addon } from '../../addon';
import { checkInteger } from '../../checks';
import { invalidValue, misuse, showBytes } from '../../errors';
import { Turns } from './turns';
import type { Chunks, FilePosition, Sink } from './types';

/** @internal The calls of `fs` take less than 2 GiB. */
export const MAX_TRANSFER = 2 ** 30;

const native = addon as { ignoresPosition(fd: number): boolean };

const readFd = promisify(read);
const writeFd = promisify(write);

type Handle = Pick<FileHandle, 'fd' | 'read' | 'write'>;

/** The files that are being written at their current position. */
const turnsByFile = new Map<number | Handle, Turns>();

/** @internal Returns null for the file's current position. */
export function checkPosition(position: FilePosition): number | null {
  if (position === undefined || position === null) return null;
  const number = typeof position === 'bigint' ? Number(position) : position;
  checkInteger('position', number);
  return number;
}

/** @internal One transfer to or from a file. */
export class FileCursor implements Sink {
  readonly letsGo = true;

  private constructor(
    private readonly handle: Handle,
    private position: number | null,
    readonly showsChunks: boolean,
  ) {}

  /** Returns undefined if `file` is neither a descriptor nor a FileHandle. */
  static of(file: unknown, position: FilePosition): FileCursor | undefined {
    if (typeof file === 'number') {
      checkInteger('The file descriptor', file, 0, 2 ** 31 - 1);
      const handle = { fd: file, read: readFd.bind(null, file), write: writeFd.bind(null, file) };
      return new FileCursor(handle as Handle, checkPosition(position), false);
    }
    if (typeof (file as Partial<FileHandle> | null)?.stat !== 'function') return undefined;
    return new FileCursor(file as FileHandle, checkPosition(position), true);
  }

  /** Reads until `buffer` is full or the file ends, and returns the number of bytes read. */
  async fill(buffer: Buffer): Promise<number> {
    let done = 0;
    while (done < buffer.length) {
      const rest = buffer.subarray(done, done + MAX_TRANSFER);
      const moved = await this.step(
        async (at) => (await this.handle.read(rest, 0, rest.length, at)).bytesRead,
      );
      if (moved === 0) break;
      done += moved;
    }
    return done;
  }

  async writeAll(chunks: Chunks): Promise<void> {
    if (this.position !== null) {
      this.checkNotAppending(this.position);
      return this.writeChunks(chunks);
    }
    const key = this.handle.fd >= 0 ? this.handle.fd : this.handle;
    const turns = turnsByFile.get(key) ?? new Turns();
    turnsByFile.set(key, turns);
    const turn = turns.take();
    try {
      if (turn) await turn;
      await this.writeChunks(chunks);
    } finally {
      turns.pass();
      if (!turns.isTaken) turnsByFile.delete(key);
    }
  }

  private checkNotAppending(position: number): void {
    const { fd } = this.handle;
    if (!Number.isInteger(fd) || !native.ignoresPosition(fd)) return;
    const stats = fstatSync(fd);
    if (!stats.isFile() || stats.size === position) return;
    throw misuse(
      `The file is open for appending, so the system would ignore position ${position}; ` +
        "leave the position out, or open the file with 'r+'",
    );
  }

  private async writeChunks(chunks: Chunks): Promise<void> {
    let written = 0;
    while (!chunks.isDone) {
      const next = chunks.next();
      const chunk = next instanceof Promise ? await next : next;
      for (let done = 0, { length } = chunk; done < length;) {
        const moved = await this.step(
          async (at) => (await this.handle.write(chunk, done, length - done, at)).bytesWritten,
        );
        if (!(moved > 0)) throw misuse(`The target took no more after ${showBytes(written)}`);
        done += moved;
        written += moved;
      }
    }
  }

  /** Makes one read or write, and moves the position past it. */
  private async step(move: (position: number | null) => Promise<number>): Promise<number> {
    // `fs` would take such a position for the file's current one.
    if (this.position !== null && !Number.isSafeInteger(this.position)) {
      throw invalidValue('position', 'a safe integer to the end of the transfer', this.position);
    }
    for (let delayMs = 1; ; delayMs = Math.min(2 * delayMs, 32)) {
      try {
        const moved = await move(this.position);
        if (this.position !== null) this.position += moved;
        return moved;
      } catch (error) {
        // A pipe or terminal in non-blocking mode, as standard input often is, answers EAGAIN.
        if ((error as NodeJS.ErrnoException | null)?.code !== 'EAGAIN') throw error;
        await sleep(delayMs);
      }
    }
  }
}
