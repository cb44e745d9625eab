import { addon } from '../addon';
import { unsupported } from '../errors';

/** What the addon returns when the system refuses memory. */
type OrRefused<T> = T | undefined;

/**
 * This thread's connection to the addon, which lets go of all that it holds when the thread ends.
 * Ids are never reused, and releasing an unknown one does nothing.
 */
interface Client {
  readonly words: ArrayBuffer | undefined;
  readonly pageSize: number;
  usage(): Record<'liveBytes' | 'peakBytes' | 'cachedBytes' | 'quarantinedBytes', number>;

  /** Holds a new block of zeros, describes it in `words`, and returns its id. */
  allocate(byteSize: number, maxHugePageBytes?: number): OrRefused<number>;
  /** Gives back the pages of a block of zeros, all but those of its first `keptBytes`. */
  trim(blockId: number, keptBytes: number): void;
  release(blockId: number): void;
  /** As `release`, but a view that is still in use, having escaped, keeps the bytes. */
  abandon(blockId: number): void;
  /** A buffer over the block's chunk if it has one, else over the block. */
  wrapBlock(blockId: number): OrRefused<ArrayBuffer>;
  wrapAddress(address: bigint, byteSize: number): OrRefused<ArrayBuffer>;

  /**
   * A buffer that keeps the block's addresses out of reuse. Its id is left in `words[Word.Extra]`.
   * With `checksAtEnd`, the addresses come back when the thread ends, unless the buffer has escaped.
   */
  makeView(
    blockId: number,
    offset: number,
    byteSize: number,
    checksAtEnd: boolean,
  ): OrRefused<ArrayBuffer>;
  /**
   * Detaches a buffer. If it had escaped, returns false and retires its addresses for good.
   * Otherwise they wait for `forgetView`, unless `isIdle` promises that no I/O is using them.
   */
  revokeView(buffer: ArrayBuffer, viewId: number, isIdle: boolean): boolean;
  forgetView(viewId: number): void;

  /** As `allocate`, or a negative libuv error number. Modes: read, write, private. */
  mapFile(fd: number, offset: number, byteSize: number, mode: number): OrRefused<number>;
  /** Grows a file to hold the range, and never shrinks it. Returns 0 or a negative libuv error. */
  growFile(fd: number, offset: number, byteSize: number): number;
  /** One byte, which turns from 0 to 1 when a page of the mapped file could not be supplied. */
  faultFlag(blockId: number): OrRefused<ArrayBuffer>;
  /** Returns 0 or a negative libuv error number: to `done`, off the event loop, if there is one. */
  flush(
    blockId: number,
    offset: number,
    byteSize: number,
    done?: (errno: number) => void,
  ): OrRefused<number>;

  /** Has `listener` called, once for each notice, with the id of the member that it is for. */
  listen(listener: (memberId: number) => void): boolean;
  keepAlive(keep: boolean): void;
  /** Makes a group for a shared arena, and returns this thread's member id. */
  createArena(details: string, recordId: number): OrRefused<number>;
  /** Returns a new member id, or 0 if there is no such group. */
  join(groupId: number, token: number, kind: number): OrRefused<number>;
  describeGroup(memberId: number): {
    id: number;
    token: number;
    details: string;
    words: ArrayBuffer;
  };
  closeGroup(memberId: number): void;
  /** If no one else ever joined, keeps the group until someone does. */
  parkGroup(memberId: number): void;
  leave(memberId: number): void;
  groupExists(groupId: number, token: number): boolean;
  /** Adds a held block to a shared arena. Returns its index there, or -1 if the arena is closed. */
  shareBlock(memberId: number, blockId: number): OrRefused<number>;
  /** As `allocate`, for a shared arena's block; 0 if there is none at `index`. */
  holdSharedBlock(memberId: number, index: number): OrRefused<number>;
}

export const native = (addon as { connect(): Client }).connect();

if (native.words === undefined) {
  throw unsupported(
    'This runtime forbids ArrayBuffers over native memory (Electron 21 and later do); ' +
      'use offheap-arena from a Node process',
  );
}

/** The addon's `Client::Words`, indexed by `Word`. */
export const words = new Float64Array(native.words);

export const enum Word {
  CachedBytes,
  BlockSize,
  /** Names the chunk that the block lies in, or is 0. */
  BlockChunk,
  BlockOffset,
  /** 0 for memory, 1 for a writable file, 2 for a read-only one. */
  BlockKind,
  Extra,
  /** Not 0 if a notice has been posted to this thread since it was last cleared. */
  HasNotices,
}

/** The functions that need no connection. */
export const byteTools = addon as {
  addressOf(bytes: Uint8Array): bigint;
  commonPrefix(a: Uint8Array, b: Uint8Array): number;
  /** Returns false, and changes nothing, if the two overlap in part. */
  swap(a: Uint8Array, b: Uint8Array): boolean;
};
