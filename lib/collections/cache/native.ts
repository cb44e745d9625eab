import { native } from '../../memory/native';

/** What the addon returns when the system refuses memory. */
type OrRefused<T> = T | undefined;

/** The addon's `cache::Status`. */
export const enum Status {
  No,
  Yes,
  /** The reply does not fit the scratch bytes. Its size is in `Word.ValueSize`. */
  ReplyTooLarge,
  /** Nothing was done. The cache would evict unless it were granted `numbers[1]` more bytes. */
  NeedsRoom,
  /** The entry does not fit, whatever is evicted. */
  NoRoom,
  /** A process that has stopped holds the lock. */
  Stalled,
  /** The file was cut short or overwritten, and must be opened again. */
  Stale,
  Closed,
}

/** The bits of `Word.Mode`. */
export const enum Mode {
  Plain = 0,
  /** A read that counts as neither a hit nor a miss. */
  Peek = 1,
  IfAbsent = 2,
  /** Replaces the value with the extra value, and keeps the expiry time. */
  IfExpected = 4,
  /** Allows `Status.NeedsRoom`. */
  MayAsk = 8,
}

/** Works on the cache whose member id is in `Word.Target`, and leaves a `Status`. */
export type Operation = () => void;

interface CacheAddon {
  readonly cacheGet: Operation;
  readonly cacheHas: Operation;
  /** `numbers[0]` is the time to live in milliseconds, or 0 for none. */
  readonly cacheSet: Operation;
  readonly cacheDelete: Operation;
  readonly cacheClear: Operation;
  /** Fills `numbers` with the entries, `byteSize`, `entryBytes` and the five counters. */
  readonly cacheCount: Operation;
  /** Replies with the 32-bit tags in part `numbers[0]`, from `numbers[1]` to `numbers[2]`. */
  readonly cacheListTags: Operation;
  /** Replies with the entries whose tag is `numbers[1]`: two 32-bit sizes, the key, the value. */
  readonly cacheReadTag: Operation;

  /** Returns a member id. The cache holds nothing until it is granted memory. */
  createCache(
    details: string,
    recordId: number,
    byteLimit: number,
    isShared: boolean,
  ): OrRefused<number>;
  /**
   * Returns a member id, or a negative libuv error number. It empties the parts that reach past
   * `oldSize`, the size that the file had before it was grown.
   */
  openCache(fd: number, byteLimit: number, seed: Uint8Array, oldSize: number): OrRefused<number>;
  /** Takes or drops the lock for making a file. Returns 1 if it took it, else 0 or an error number. */
  lockCacheFile(fd: number, isTaking: boolean): number;
  countCacheParts(memberId: number): number;
  grantCache(memberId: number, byteSize: number): void;
  /** Takes back at least `byteSize` granted bytes, or with 0 the unused ones. Returns how many. */
  reclaimCache(memberId: number, byteSize: number): number;
  /** Sends a notice to every thread that has the cache. */
  askForCacheRoom(memberId: number): void;
}

export const addon = native as unknown as CacheAddon;
