import { checkFunction } from '../../checks';
import '../../dispose';
import { describeAs } from '../base/describe';
import type { CollectionStats } from '../base/options';
import { loadTable, saveTable } from './files';
import { TableIterator } from './iterator';
import { PutMode } from './native';
import { describeTable, fillOrClose, openTable, shareTable } from './open';
import { SharedTable } from './shared-table';
import type { Table } from './table';
import { checkTypes, type SetHandle, type SetOptions, type SetTypes } from './types';

/**
 * A `Set` whose keys lie in native memory, where the garbage collector never looks. Keys have one
 * type, and are copied in and out. They are equal if their contents are: NaN is one key, and -0 is
 * 0. `close()` frees the memory.
 *
 * A key that does not fit its type throws `ERR_OFFHEAP_INVALID_RECORD`. A change may throw
 * `ERR_OFFHEAP_LIMIT` or `ERR_OFFHEAP_OUT_OF_MEMORY`. After any error the set is as it was. Once it
 * is closed, using it throws `ERR_OFFHEAP_CLOSED`.
 * @example
 * using seen = new OffHeapSet({ key: u64 });
 * if (seen.tryAdd(id)) console.log('new');
 */
export class OffHeapSet<Key = unknown, KeyInput = Key> {
  readonly #table: Table;

  static {
    describeAs(this, (set) => describeTable(set.#table));
  }

  /**
   * Makes a set, which grows as needed.
   * @param keys Keys to start with, such as an array or a `Set`.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, and what `add` throws.
   */
  constructor(options: SetOptions<Key, KeyInput>, keys?: Iterable<NoInfer<KeyInput>> | null) {
    this.#table = openTable('set', options);
    this.#table.owner = this;
    fillOrClose(this.#table, keys, (key) => this.add(key));
  }

  /**
   * Returns the shared set that `share()` was called on, on any thread of this process.
   * @throws `ERR_OFFHEAP_CLOSED` for a stale handle, `ERR_OFFHEAP_INVALID_ARGUMENT` for a type other
   * than the one that the set was made with.
   */
  static attach<Key, KeyInput>(
    handle: SetHandle,
    types: SetTypes<Key, KeyInput>,
  ): OffHeapSet<Key, KeyInput> {
    const table = SharedTable.attach(handle, checkTypes('set', types));
    return (table.owner ?? new OffHeapSet(table as never)) as never;
  }

  /**
   * Reads a file that `save` wrote into a new set, off the event loop.
   * @throws `ERR_OFFHEAP_INVALID_FILE` if the file is damaged, or has another type or a later format;
   * `ERR_OFFHEAP_LIMIT` if it does not fit; or a system error such as `ENOENT`.
   */
  static async load<Key, KeyInput>(
    path: string | URL,
    options: SetOptions<Key, KeyInput>,
  ): Promise<OffHeapSet<Key, KeyInput>> {
    return new OffHeapSet((await loadTable('set', path, options)) as never);
  }

  /** The `name` option, if there was one. */
  get name(): string | undefined {
    return this.#table.name;
  }

  /** False once any thread has closed the set. */
  get isAlive(): boolean {
    return this.#table.measure() !== undefined;
  }

  /** The number of keys. */
  get size(): number {
    return this.#table.size;
  }

  /** `'OffHeapSet'`, for `Object.prototype.toString`. */
  get [Symbol.toStringTag](): string {
    return 'OffHeapSet';
  }

  /** Returns whether the set has the key. */
  has(key: KeyInput): boolean {
    return this.#table.has(key);
  }

  /**
   * Adds a copy of the key unless it is there, and returns the set.
   * @throws `ERR_OFFHEAP_INVALID_RECORD`, `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  add(key: KeyInput): this {
    this.tryAdd(key);
    return this;
  }

  /**
   * Adds a copy of the key unless it is there, and returns whether it was new. It is atomic: of the
   * threads that add one key, exactly one gets true.
   * @throws `ERR_OFFHEAP_INVALID_RECORD`, `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  tryAdd(key: KeyInput): boolean {
    const table = this.#table;
    return table.put(table.stageKey(key), PutMode.IfAbsent);
  }

  /** Removes the key, and returns whether it was there. Its memory is reused or freed. */
  delete(key: KeyInput): boolean {
    return this.#table.delete(key);
  }

  /** Removes every key, and frees their memory. */
  clear(): void {
    this.#table.clear();
  }

  /**
   * Iterates over copies of the keys, in the order of insertion. As with a `Set`, keys may be added
   * and removed meanwhile. A shared set has no order, and returns once each key that stays throughout.
   */
  keys(): IterableIterator<Key> {
    return new TableIterator(this.#table, 'key');
  }

  /** Iterates over the keys, as `keys()` does. */
  values(): IterableIterator<Key> {
    return this.keys();
  }

  /** Iterates over `[key, key]` pairs, as a `Set` does. */
  entries(): IterableIterator<[Key, Key]> {
    return new TableIterator(this.#table, 'keyTwice');
  }

  /** Iterates over the keys, as `keys()` does. */
  [Symbol.iterator](): IterableIterator<Key> {
    return this.keys();
  }

  /** Calls `callback` with each key twice, as a `Set` does, and with `thisArg` as its `this`. */
  forEach(callback: (key: Key, sameKey: Key, set: this) => void, thisArg?: unknown): void {
    const keys = this.keys();
    checkFunction('callback', callback);
    for (const key of keys) callback.call(thisArg, key, key, this);
  }

  /**
   * Writes the keys, as they are at this call, to a file, off the event loop. The file is replaced in
   * one step, and is on disk when the promise resolves. The set may be changed or closed meanwhile.
   * @throws A system error such as `ENOSPC`, and then the old file is as it was.
   */
  save(path: string | URL): Promise<void> {
    return saveTable(this.#table, path);
  }

  /**
   * Returns a handle for `OffHeapSet.attach`, to pass to a worker.
   * @throws `ERR_OFFHEAP_WRONG_THREAD` unless the set was made with `shared: true`.
   */
  share(): SetHandle {
    return shareTable(this.#table) as SetHandle;
  }

  /** Returns how much native memory the set holds. It also works once the set is closed. */
  stats(): CollectionStats {
    return { byteSize: this.#table.measure()?.byteSize ?? 0 };
  }

  /**
   * Frees the memory at once, for every thread; a `save` keeps its part until it ends. A second call
   * does nothing.
   */
  close(): void {
    this.#table.close();
  }

  /** Closes the set at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }
}
