import * as fs from 'node:fs';
import { constants } from 'node:os';
import { codedError, outOfMemory, unsupported } from '../../errors';
import { systemError } from '../../memory/mapped-file';
import { native } from '../../memory/native';
import { GroupKind, Membership } from '../../memory/sharing/membership';
import { checkHeader, type FileTerms, HEADER_BYTE_SIZE, invalidFile, newHeader } from './header';
import { addon } from './native';

const PRIVATE_MODE = 0o600;
/** Claiming the space of a large file in memory, as on /dev/shm, takes seconds. */
const MAX_WAIT_MS = 30_000;

/** A cache file, and what it must contain. */
export interface CacheFile extends FileTerms {
  readonly path: string | Buffer;
}

/** An operation failed because another process has stopped while it held a lock. */
export function stalledError(path: unknown): Error {
  const message =
    `Another process has stopped while it held a lock in the cache file '${String(path)}'; ` +
    'let it go on, or end it';
  return codedError(Error, 'ERR_OFFHEAP_MAPPED_FILE', message);
}

function failure(errno: number, syscall: string, { path, byteLimit }: CacheFile): Error {
  const cause = systemError(errno, syscall, String(path));
  const { code } = cause as NodeJS.ErrnoException;
  if (code === 'ENOMEM') return outOfMemory(byteLimit);
  const lacksSupport = ['EINVAL', 'ENOSYS', 'ENOTSUP', 'ENODEV'].includes(code ?? '');
  if (!lacksSupport && errno !== -constants.errno.ENOLCK) return cause;
  const message = `The system cannot lock and map '${String(path)}'; use a local file system`;
  return unsupported(message, { cause });
}

function readSeed(fd: number, file: CacheFile): Buffer {
  const header = Buffer.alloc(HEADER_BYTE_SIZE);
  const byteSize = fs.readSync(fd, header, 0, header.length, 0);
  return checkHeader(header.subarray(0, byteSize), file, file.path);
}

function lock(fd: number, file: CacheFile): void {
  const deadline = performance.now() + MAX_WAIT_MS;
  for (let napMs = 0.5; ; napMs = Math.min(2 * napMs, 20)) {
    const result = addon.lockCacheFile(fd, true);
    if (result > 0) return;
    if (result < 0) throw failure(result, 'fcntl', file);
    if (performance.now() > deadline) throw stalledError(file.path);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, napMs);
  }
}

/**
 * Gives an empty file its header, and a short one its full size, and returns the size that it had.
 * Zeros are an empty cache, so whoever comes next can finish the work of a process that was killed.
 */
function complete(fd: number, file: CacheFile): number {
  const { size } = fs.fstatSync(fd);
  if (size > 0) readSeed(fd, file);
  if (size >= file.byteLimit) return size;
  try {
    if (size === 0) {
      fs.writeFileSync(fd, newHeader(file));
      fs.fsyncSync(fd);
    }
    const from = Math.max(size, HEADER_BYTE_SIZE);
    const errno = native.growFile(fd, from, file.byteLimit - from);
    if (errno !== 0) throw failure(errno, 'fallocate', file);
    return size;
  } catch (error) {
    // An empty file holds no space, and takes any limit next time.
    if (size === 0) fs.ftruncateSync(fd, 0);
    throw error;
  }
}

function join(fd: number, file: CacheFile): Membership {
  const stats = fs.fstatSync(fd);
  if (!stats.isFile()) throw invalidFile(file.path, 'it is not a regular file');
  const user = process.geteuid?.();
  if (user !== undefined && stats.uid !== user) {
    throw invalidFile(file.path, 'it belongs to another user, who could read and change it');
  }
  let oldSize = stats.size;
  if (oldSize < file.byteLimit) {
    lock(fd, file);
    try {
      oldSize = complete(fd, file);
    } finally {
      addon.lockCacheFile(fd, false);
    }
  }
  const seed = readSeed(fd, file);
  if (user !== undefined && (stats.mode & 0o077) !== 0) fs.fchmodSync(fd, PRIVATE_MODE);
  return Membership.enter(GroupKind.Cache, () => {
    const id = addon.openCache(fd, file.byteLimit, seed, oldSize);
    if (id === undefined) throw outOfMemory(file.byteLimit);
    if (id < 0) throw failure(id, 'mmap', file);
    return id;
  }) as Membership;
}

/**
 * Opens a cache file, and makes it if it is missing or empty.
 * @throws `ERR_OFFHEAP_INVALID_FILE`, or an error of the system.
 */
export function openFile(file: CacheFile): Membership {
  // Without O_NONBLOCK, opening a FIFO by mistake could wait for a writer.
  const { O_RDWR, O_CREAT, O_NONBLOCK = 0 } = fs.constants;
  const fd = fs.openSync(file.path, O_RDWR | O_CREAT | O_NONBLOCK, PRIVATE_MODE);
  try {
    return join(fd, file);
  } finally {
    fs.closeSync(fd);
  }
}
