import type { PathLike } from 'node:fs';
import { checkFunction, checkOptions, checkSignal } from '../../checks';
import '../../dispose';
import { wrongThread } from '../../errors';
import { anchor } from '../../memory/lifetime/anchor';
import type { ItemCodec } from '../../schema/item/item-codec';
import { describeAs } from '../base/describe';
import { numbers, repliedValue, stageEntry, stageKey } from '../base/scratch';
import { attach, create, open } from './connect';
import { Connection } from './connection';
import { increment } from './increment';
import { iterate } from './iterate';
import { Loads } from './loads';
import { addon, Mode, Status } from './native';
import { checkTtl } from './settings';
import type {
  CacheFetchOptions,
  CacheFileOptions,
  CacheHandle,
  CacheOptions,
  CacheStats,
  CacheTypes,
} from './types';

/**
 * A cache in native memory with a true byte limit, for one thread, for the threads of a process, or
 * for the processes of a machine. It evicts by S3-FIFO, so a scan does not flush the keys that are
 * in use. Keys and values are copied in and out.
 *
 * Every method that takes a key or a value throws `ERR_OFFHEAP_INVALID_RECORD` if it does not fit
 * its type. After `close()`, all methods but `stats()` throw `ERR_OFFHEAP_CLOSED`.
 *
 * @example
 * const pages = new OffHeapCache({ key: utf8, value: json, byteLimit: 2 ** 28, ttlMs: 60_000 });
 * const page = await pages.fetch(url, render);
 */
export class OffHeapCache<Key = unknown, Value = unknown, KeyInput = Key, ValueInput = Value> {
  readonly #cache: Connection;
  readonly #keys: ItemCodec;
  readonly #values: ItemCodec<Value>;
  readonly #loads: Loads;

  /**
   * Makes an empty cache. It takes memory as it fills.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  constructor(options: CacheOptions<Key, Value, KeyInput, ValueInput>) {
    this.#cache = options instanceof Connection ? options : create(options as never);
    this.#keys = this.#cache.basics.keys;
    this.#values = this.#cache.basics.values as ItemCodec<Value>;
    this.#loads = Loads.of(this.#cache);
  }

  /**
   * Opens the cache in the file at `path`, which any number of this user's processes on one machine
   * may share. If the file is missing or empty, it is made, and its `byteLimit` bytes of disk are
   * claimed. The entries outlast the processes.
   * @throws `ERR_OFFHEAP_INVALID_FILE` if the file is not a cache, has other types or another limit,
   * has a damaged header, or belongs to another user; it is left as it was. Also
   * `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_LIMIT`, and errors of the system such as `ENOSPC`.
   */
  static open<Key, Value, KeyInput = Key, ValueInput = Value>(
    path: PathLike,
    options: CacheFileOptions<Key, Value, KeyInput, ValueInput>,
  ): OffHeapCache<Key, Value, KeyInput, ValueInput> {
    return new OffHeapCache(open(path, options as never) as never);
  }

  /**
   * Returns the cache that another thread's `share()` names. Pass the types that it was made with.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for other types, or `ERR_OFFHEAP_CLOSED`.
   */
  static attach<Key, Value, KeyInput = Key, ValueInput = Value>(
    handle: CacheHandle,
    types: CacheTypes<Key, Value, KeyInput, ValueInput>,
  ): OffHeapCache<Key, Value, KeyInput, ValueInput> {
    return new OffHeapCache(attach(handle, types as never) as never);
  }

  /** The `name` option, if there was one. */
  get name(): string | undefined {
    return this.#cache.basics.name;
  }

  /** False once the cache is closed, here or by a thread that shares it. */
  get isAlive(): boolean {
    return !this.#cache.isClosed;
  }

  /** `'OffHeapCache'`, for `Object.prototype.toString`. */
  get [Symbol.toStringTag](): string {
    return 'OffHeapCache';
  }

  /**
   * The number of entries. In a cache of more than about 30,000, it may include some that have
   * expired but have not been removed yet.
   */
  get size(): number {
    return this.#cache.run(addon.cacheCount) === Status.Yes ? numbers[0] : 0;
  }

  /** Returns a copy of the key's value, or undefined if it has none or that has expired. */
  get(key: KeyInput): Value | undefined {
    const cursor = stageKey(this.#keys, key);
    const isFound = this.#cache.read(cursor, Mode.Plain) === Status.Yes;
    return isFound ? repliedValue(cursor, this.#values) : undefined;
  }

  /** Whether the key has a value. This counts as neither a hit nor a use of the entry. */
  has(key: KeyInput): boolean {
    return this.#cache.run(addon.cacheHas, stageKey(this.#keys, key)) === Status.Yes;
  }

  /**
   * Stores a copy of the value, and evicts other entries if it must.
   * @param ttlMs How long the entry lives, in milliseconds, or `Infinity`. Default: the cache's.
   * @returns False if it was not stored: the key and value take more than a seventh of the limit or
   * more than the manager has left, or their part of the file cannot be used now. An older value is
   * then gone.
   */
  set(key: KeyInput, value: ValueInput, ttlMs?: number): boolean {
    const life = this.#lifeOf(ttlMs);
    const cursor = stageEntry(this.#keys, key, this.#values, value);
    this.#loads.supersede(cursor);
    return this.#cache.write(cursor, Mode.Plain, life) === Status.Yes;
  }

  /** Removes the key's value, and returns whether it found one. */
  delete(key: KeyInput): boolean {
    const cursor = stageKey(this.#keys, key);
    this.#loads.supersede(cursor);
    return this.#cache.run(addon.cacheDelete, cursor) === Status.Yes;
  }

  /** Removes every entry, for all who share the cache. A cache in memory frees that memory. */
  clear(): void {
    this.#loads.supersedeAll();
    this.#cache.run(addon.cacheClear);
    this.#cache.allowance?.trim();
  }

  /**
   * Adds to the key's number, atomically among threads and processes, and returns the sum. A key
   * with no value starts from 0. The values must be of a numeric layout, or `json`.
   * @param by Default: 1.
   * @param ttlMs How long a new counter lives, in milliseconds; later increments do not extend
   * that. Default: the cache's.
   * @throws `ERR_OFFHEAP_INVALID_RECORD` if the value is not a number or the sum does not fit its
   * type, `ERR_OFFHEAP_LIMIT` if the cache has no room for a counter, or `ERR_OFFHEAP_MAPPED_FILE`
   * while a stopped process holds the key's part of the file. The counter is then as it was.
   */
  increment(
    key: KeyInput,
    by: [Value] extends [bigint] ? bigint | number : number = 1,
    ttlMs?: number,
  ): [Value] extends [bigint] ? bigint : number {
    return increment(this.#cache, key, by, this.#lifeOf(ttlMs)) as never;
  }

  /**
   * Resolves to the key's value. If it has none, calls `load` and stores the result, unless that is
   * undefined. Callers in this thread that want one key at the same time share one load, and each
   * gets its own copy. If the load fails they all reject, and nothing is stored. Nor is anything
   * stored if this thread sets or deletes the key meanwhile.
   * @param load Its `signal` aborts once every caller that waited for it has aborted.
   */
  async fetch<Loaded extends ValueInput | undefined = ValueInput>(
    key: KeyInput,
    load: (
      key: KeyInput,
      context: { readonly signal: AbortSignal },
    ) => Loaded | PromiseLike<Loaded>,
    options?: CacheFetchOptions,
  ): Promise<undefined extends Loaded ? Value | undefined : Value> {
    checkFunction('load', load);
    if (options !== undefined) checkOptions(options, ['ttlMs', 'signal']);
    const { ttlMs, signal } = options ?? {};
    const life = this.#lifeOf(ttlMs);
    checkSignal(signal);
    const cursor = stageKey(this.#keys, key);
    if (signal?.aborted) throw signal.reason;
    if (this.#cache.read(cursor, Mode.Plain) === Status.Yes) {
      return repliedValue(cursor, this.#values);
    }
    const start = (shared: AbortSignal): unknown => load(key, { signal: shared });
    return (await this.#loads.join(cursor, start, life, signal)) as Value;
  }

  /**
   * Iterates over `[key, value]` pairs in no order, without counting as a use. The cache may change
   * meanwhile: no key comes twice, and every key that has a value throughout comes once.
   */
  entries(): IterableIterator<[Key, Value]> {
    return iterate(this.#cache, this.size, true, (entry) => entry);
  }

  /** Iterates over the keys, as `entries()` does. */
  keys(): IterableIterator<Key> {
    return iterate(this.#cache, this.size, false, (entry) => entry[0]);
  }

  /** Iterates over the values, as `entries()` does. */
  values(): IterableIterator<Value> {
    return iterate(this.#cache, this.size, true, (entry) => entry[1]);
  }

  /** The same as `entries()`. */
  [Symbol.iterator](): IterableIterator<[Key, Value]> {
    return this.entries();
  }

  /** Calls `callback` for each entry that `entries()` returns, with `thisArg` as its `this`. */
  forEach(callback: (value: Value, key: Key, cache: this) => void, thisArg?: unknown): void {
    const entries = this.entries();
    checkFunction('callback', callback);
    for (const [key, value] of entries) callback.call(thisArg, value, key, this);
  }

  /** Returns the cache's size and counters. They are all 0 once it is closed. */
  stats(): CacheStats {
    const cache = this.#cache;
    const isCounted = !cache.isClosed && cache.run(addon.cacheCount) === Status.Yes;
    const [size, inUse, entryBytes, hits, misses, evictions, expirations, resets] = isCounted
      ? numbers
      : new Float64Array(numbers.length);
    // A shared cache may have drawn more from its manager than it has filled.
    const drawn = cache.isClosed ? 0 : (cache.origin.ledger?.account?.heldBytes ?? 0);
    const byteSize = Math.max(inUse, drawn);
    return { byteSize, size, entryBytes, hits, misses, evictions, expirations, resets };
  }

  /**
   * Returns a handle that other threads of this process pass to `OffHeapCache.attach()`.
   * @throws `ERR_OFFHEAP_WRONG_THREAD` unless the cache was made with `shared: true`.
   */
  share(): CacheHandle {
    const cache = this.#cache;
    cache.checkOpen();
    if (!cache.origin.isShared) {
      const cure = cache.origin.file ? 'open its file in each thread' : 'make it with shared: true';
      throw wrongThread(`The ${cache.origin.label} has no handle; ${cure}`);
    }
    return anchor({ type: 'OffHeapCache', ...cache.member.offer() }, cache);
  }

  /**
   * Frees the cache's memory at once, for every thread that shares it. For a cache in a file it
   * closes only this object, and the file and its entries stay. A second call does nothing.
   */
  close(): void {
    this.#cache.close();
  }

  /** Calls `close()`, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  #lifeOf(ttlMs: unknown): number {
    return ttlMs === undefined ? this.#cache.basics.ttlMs : checkTtl(ttlMs);
  }

  static {
    describeAs(OffHeapCache, (it) => {
      const { basics, origin, isClosed } = it.#cache;
      const { size, byteSize } = it.stats();
      const state = isClosed ? 'closed' : 'open';
      return { name: basics.name, path: origin.file?.path, state, size, byteSize };
    });
  }
}
