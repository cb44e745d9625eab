import type { MemoryBudget } from '../../memory/account';
import type {
  CollectionKey,
  CollectionOptions,
  CollectionStats,
  CollectionValue,
} from '../base/options';

/** The types of a cache's keys and values. */
export interface CacheTypes<Key = unknown, Value = unknown, KeyInput = Key, ValueInput = Value> {
  /** The type of the keys: a layout such as `u32`, `utf8`, `bytes`, `nullable(...)` or a schema. */
  readonly key: CollectionKey<Key, KeyInput>;
  /** The type of the values: any that a key can have, or `json`. */
  readonly value: CollectionValue<Value, ValueInput>;
}

/** The options of `new OffHeapCache()`. It needs `byteLimit`, `memory` or both. */
export interface CacheOptions<Key = unknown, Value = unknown, KeyInput = Key, ValueInput = Value>
  extends CacheTypes<Key, Value, KeyInput, ValueInput>, CollectionOptions {
  /**
   * The most memory that the cache holds, in bytes, with its index and all waste: from 64 KiB to
   * 1 TiB. One key and its value may take a seventh of it. Default: the size of `memory`.
   */
  readonly byteLimit?: number;
  /**
   * A `MemoryManager` to charge. The cache grows into what is free, and evicts when other holders
   * need the room. Default: none.
   */
  readonly memory?: MemoryBudget;
  /** How long an entry lives after it is set, in milliseconds. Default: `Infinity`. */
  readonly ttlMs?: number;
  /** Whether other threads of this process may use the cache, through `share()`. Default: false. */
  readonly shared?: boolean;
}

/** The options of `OffHeapCache.open()`. */
export interface CacheFileOptions<
  Key = unknown,
  Value = unknown,
  KeyInput = Key,
  ValueInput = Value,
>
  extends CacheTypes<Key, Value, KeyInput, ValueInput>, CollectionOptions {
  /**
   * The size of the file, in bytes: from 64 KiB to 1 TiB, and the same in every process. One key and
   * its value may take a seventh of it.
   */
  readonly byteLimit: number;
  /** A `MemoryManager` that is charged all of `byteLimit` until the cache closes. Default: none. */
  readonly memory?: MemoryBudget;
  /** How long an entry that this process sets lives, in milliseconds. Default: `Infinity`. */
  readonly ttlMs?: number;
}

/** The options of `cache.fetch()`. */
export interface CacheFetchOptions {
  /** How long the loaded entry lives, in milliseconds. Default: the cache's `ttlMs`. */
  readonly ttlMs?: number;
  /** Rejects this call with the signal's reason. The load goes on while other callers wait for it. */
  readonly signal?: AbortSignal;
}

/** What `cache.stats()` returns. The counts include every thread and process that shares the cache. */
export interface CacheStats extends CollectionStats {
  /** The number of entries, as `cache.size`. */
  readonly size: number;
  /** The bytes that the entries take: their keys, their values and 3 to 19 bytes each. */
  readonly entryBytes: number;
  /** The calls of `get` and `fetch` that found a value. */
  readonly hits: number;
  /** The calls of `get` and `fetch` that found none. */
  readonly misses: number;
  /** The entries that were removed to make room. */
  readonly evictions: number;
  /** The entries that were removed because they had expired. */
  readonly expirations: number;
  /** How often a part of the file was emptied because it was damaged or left half changed. */
  readonly resets: number;
}

/** Names a shared cache to the other threads of this process. Send it with `postMessage`. */
export interface CacheHandle {
  /** Tells this handle from other kinds. Its other fields are not part of the API. */
  readonly type: 'OffHeapCache';
}
