import { closeSync, constants, fstatSync, openSync, type PathLike } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { getSystemErrorMap } from 'node:util';
import { checkInteger, checkOptions, numberOf } from '../checks';
import { invalidType, invalidValue, misuse, outOfBounds, outOfMemory, showBytes } from '../errors';
import { Block, checkFitsBuffer } from './blocks/block';
import { ExtentKind } from './blocks/extent';
import type { Span } from './lifetime/span';
import { native } from './native';

/** The options of `Arena.mapFile`. */
export interface MapFileOptions {
  /**
   * `'read'` returns a read-only segment. With `'write'`, changes reach the file, which is created or
   * grown as needed. With `'private'`, they stay in this process.
   */
  readonly mode: 'read' | 'write' | 'private';
  /** Where in the file to start, in bytes; any value. Default: 0. */
  readonly offset?: number | bigint;
  /** How many bytes to map. Default: the rest of the file. */
  readonly byteSize?: number | bigint;
}

/** More than a process has addresses for. It is refused before a file is created for it. */
const MAX_MAPPING_SIZE = 2 ** 47;

/** In the order of the addon's `FileMode`. */
const MODES = ['read', 'write', 'private'];

/** @internal Checked arguments, which no user code can change any more. */
export interface MapRequest extends MapFileOptions {
  readonly path: string | Buffer;
  readonly offset: number;
  readonly byteSize: number | undefined;
}

/** @internal An error in the shape of those that `fs` throws. */
export function systemError(errno: number, syscall: string, path?: string): Error {
  const [code, text] = getSystemErrorMap().get(errno) ?? ['UNKNOWN', 'unknown error'];
  const message = `${code}: ${text}, ${syscall}${path === undefined ? '' : ` '${path}'`}`;
  return Object.assign(new Error(message), { errno, code, syscall, path });
}

/** @internal */
export function checkMapRequest(path: PathLike, options: MapFileOptions): MapRequest {
  checkOptions(options, ['mode', 'offset', 'byteSize']);
  const { mode, offset: start = 0 } = options;
  const [offset, byteSize] = [numberOf(start), numberOf(options.byteSize)];
  if (!MODES.includes(mode)) throw invalidValue('mode', "'read', 'write' or 'private'", mode);
  checkInteger('offset', offset);
  if (byteSize !== undefined)
    checkInteger('byteSize', byteSize, 0, Number.MAX_SAFE_INTEGER - offset);
  return { path: plainPath(path), mode, offset, byteSize };
}

/** @internal A path that no user code can change any more. */
export function plainPath(path: PathLike): string | Buffer {
  if (typeof path === 'string') return path;
  if (Buffer.isBuffer(path)) return Buffer.from(path);
  if ((path as Partial<URL> | null)?.protocol === 'file:') return fileURLToPath(path);
  throw invalidType('path', 'a string, a Buffer or a file: URL', path);
}

/** @internal Returns undefined for no bytes. It never shrinks or removes the file. */
export function mapFile(request: MapRequest): Block | undefined {
  const { path, mode, byteSize } = request;
  // Without O_NONBLOCK, opening a FIFO by mistake would wait for a writer.
  const { O_RDONLY, O_RDWR, O_CREAT, O_NONBLOCK = 0 } = constants;
  // With no size to grow to, a missing file is a mistake.
  const creates = mode === 'write' && byteSize !== undefined;
  if (creates) checkFitsBuffer(byteSize);
  if (creates && byteSize > MAX_MAPPING_SIZE) throw outOfMemory(byteSize);
  const flags = (mode === 'write' ? O_RDWR : O_RDONLY) | (creates ? O_CREAT : 0) | O_NONBLOCK;
  return growAndMap(openSync(path, flags), request);
}

/** Closes `fd`. */
function growAndMap(fd: number, request: MapRequest): Block | undefined {
  const { path, mode, offset } = request;
  try {
    const stats = fstatSync(fd);
    if (!stats.isFile()) throw misuse(`Cannot map '${String(path)}': it is not a regular file`);
    const byteSize = request.byteSize ?? Math.max(0, stats.size - offset);
    const grows = offset + byteSize > stats.size;
    if (grows && (mode !== 'write' || request.byteSize === undefined)) {
      throw outOfBounds(
        `Cannot map ${showBytes(byteSize)} at offset ${offset} of '${String(path)}', which has ` +
          `${showBytes(stats.size)}; only mode 'write' with a byteSize grows a file`,
      );
    }
    checkFitsBuffer(byteSize);
    // Growing comes last because it cannot be undone: others may be using the new part at once.
    const block = mapOpenFile(fd, request, byteSize);
    const from = Math.max(offset, stats.size);
    const errno = grows ? native.growFile(fd, from, offset + byteSize - from) : 0;
    if (errno === 0) return block;
    block?.free();
    throw systemError(errno, 'fallocate', String(path));
  } finally {
    closeSync(fd);
  }
}

function mapOpenFile(fd: number, request: MapRequest, byteSize: number): Block | undefined {
  if (byteSize === 0) return undefined;
  const id = native.mapFile(fd, request.offset, byteSize, MODES.indexOf(request.mode));
  if (id === undefined || getSystemErrorMap().get(id)?.[0] === 'ENOMEM')
    throw outOfMemory(byteSize);
  if (id < 0) throw systemError(id, 'mmap', String(request.path));
  return new Block(id);
}

/** Starts a flush if there is anything to do, and returns its error number so far. */
function startFlush(span: Span, done?: (errno: number) => void): number {
  const { extent, start, byteSize } = span;
  if (byteSize > 0 && extent.kind === ExtentKind.File) {
    const errno = native.flush(extent.blockId, start - extent.start, byteSize, done);
    if (errno === undefined) throw outOfMemory(0);
    return errno;
  }
  if (byteSize > 0 && extent.kind !== ExtentKind.ReadOnlyFile) {
    throw misuse('Only a segment from mapFile() can be flushed');
  }
  done?.(0);
  return 0;
}

/** @internal The span's scope must be open. */
export function flushSync(span: Span): void {
  const errno = startFlush(span);
  span.extent.checked();
  if (errno !== 0) throw systemError(errno, 'msync');
}

/** @internal The span's scope must be open. */
export async function flush(span: Span): Promise<void> {
  span.scope.pin();
  try {
    const errno = await new Promise<number>((resolve) => startFlush(span, resolve));
    span.extent.checked();
    if (errno !== 0) throw systemError(errno, 'msync');
  } finally {
    span.scope.unpin();
  }
}
