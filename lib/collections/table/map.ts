import { checkFunction } from '../../checks';
import '../../dispose';
import { invalidType } from '../../errors';
import { describeAs } from '../base/describe';
import type { CollectionStats } from '../base/options';
import { compareAndSet, getOrInsert, increment, zeroOf } from './atomics';
import { loadTable, saveTable } from './files';
import { TableIterator } from './iterator';
import { PutMode } from './native';
import { describeTable, fillOrClose, openTable, shareTable } from './open';
import { SharedTable } from './shared-table';
import type { Table } from './table';
import { checkTypes, type MapHandle, type MapOptions, type MapTypes } from './types';

/**
 * A `Map` whose entries lie in native memory, where the garbage collector never looks. Keys and
 * values have fixed types, and are copied in and out. Keys are equal if their contents are: NaN is
 * one key, and -0 is 0. `close()` frees the memory.
 *
 * A key or value that does not fit its type throws `ERR_OFFHEAP_INVALID_RECORD`. A change may throw
 * `ERR_OFFHEAP_LIMIT` or `ERR_OFFHEAP_OUT_OF_MEMORY`. After any error the map is as it was. Once it
 * is closed, using it throws `ERR_OFFHEAP_CLOSED`.
 * @example
 * using users = new OffHeapMap({ key: utf8, value: schema({ id: u32, name: utf8 }) });
 * users.set('ada', { id: 1, name: 'Ada' });
 */
export class OffHeapMap<Key = unknown, Value = unknown, KeyInput = Key, ValueInput = Value> {
  readonly #table: Table;
  readonly #zero: number | bigint | undefined;

  static {
    describeAs(this, (map) => describeTable(map.#table));
  }

  /**
   * Makes a map, which grows as needed.
   * @param entries Pairs of a key and a value to start with, such as a `Map`.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, and what `set` throws.
   */
  constructor(
    options: MapOptions<Key, Value, KeyInput, ValueInput>,
    entries?: Iterable<readonly [NoInfer<KeyInput>, NoInfer<ValueInput>]> | null,
  ) {
    this.#table = openTable('map', options);
    this.#table.owner = this;
    this.#zero = zeroOf(this.#table);
    fillOrClose(this.#table, entries, (entry) => {
      if (typeof entry !== 'object' || entry === null) {
        throw invalidType('An entry', 'a pair such as [key, value]', entry);
      }
      this.set(entry[0], entry[1]);
    });
  }

  /**
   * Returns the shared map that `share()` was called on, on any thread of this process.
   * @throws `ERR_OFFHEAP_CLOSED` for a stale handle, `ERR_OFFHEAP_INVALID_ARGUMENT` for types other
   * than those that the map was made with.
   */
  static attach<Key, Value, KeyInput, ValueInput>(
    handle: MapHandle,
    types: MapTypes<Key, Value, KeyInput, ValueInput>,
  ): OffHeapMap<Key, Value, KeyInput, ValueInput> {
    const table = SharedTable.attach(handle, checkTypes('map', types));
    return (table.owner ?? new OffHeapMap(table as never)) as never;
  }

  /**
   * Reads a file that `save` wrote into a new map, off the event loop.
   * @throws `ERR_OFFHEAP_INVALID_FILE` if the file is damaged, or has other types or a later format;
   * `ERR_OFFHEAP_LIMIT` if it does not fit; or a system error such as `ENOENT`.
   */
  static async load<Key, Value, KeyInput, ValueInput>(
    path: string | URL,
    options: MapOptions<Key, Value, KeyInput, ValueInput>,
  ): Promise<OffHeapMap<Key, Value, KeyInput, ValueInput>> {
    return new OffHeapMap((await loadTable('map', path, options)) as never);
  }

  /** The `name` option, if there was one. */
  get name(): string | undefined {
    return this.#table.name;
  }

  /** False once any thread has closed the map. */
  get isAlive(): boolean {
    return this.#table.measure() !== undefined;
  }

  /** The number of entries. */
  get size(): number {
    return this.#table.size;
  }

  /** `'OffHeapMap'`, for `Object.prototype.toString`. */
  get [Symbol.toStringTag](): string {
    return 'OffHeapMap';
  }

  /** Returns a copy of the key's value, or undefined. Changing the copy does not change the map. */
  get(key: KeyInput): Value | undefined {
    return this.#table.get(key) as Value | undefined;
  }

  /** Returns whether the map has the key. */
  has(key: KeyInput): boolean {
    return this.#table.has(key);
  }

  /**
   * Stores a copy of `value`, and returns the map. A key that is there keeps its place in the order.
   * @throws `ERR_OFFHEAP_INVALID_RECORD`, `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  set(key: KeyInput, value: ValueInput): this {
    const table = this.#table;
    table.put(table.stageEntry(key, value), PutMode.Always);
    return this;
  }

  /** Removes the key, and returns whether it was there. Its memory is reused or freed. */
  delete(key: KeyInput): boolean {
    return this.#table.delete(key);
  }

  /** Removes every entry, and frees their memory. */
  clear(): void {
    this.#table.clear();
  }

  /**
   * Stores `value` if the key is not there, and returns a copy of what the key then has. It is atomic.
   * @throws As `set` does.
   */
  getOrInsert(key: KeyInput, value: ValueInput): Value {
    return getOrInsert(this.#table, key, value) as Value;
  }

  /**
   * Stores `next` if the key's value equals `expected`, and returns whether it did. It is atomic.
   * Values are compared by contents, as keys are, and `json` values by their text.
   * @param expected Undefined stands for a key that is not there.
   * @throws As `set` does.
   */
  compareAndSet(key: KeyInput, expected: ValueInput | undefined, next: ValueInput): boolean {
    return compareAndSet(this.#table, key, expected, next);
  }

  /**
   * Adds to the key's value, which counts as 0 if it is not there, and returns the sum. It is atomic.
   * The value type must be a number, such as `u32`, `i64` or `f64`.
   * @param by May be negative. Default 1.
   * @throws `ERR_OFFHEAP_INVALID_RECORD` if the sum does not fit the type,
   * `ERR_OFFHEAP_INVALID_ARGUMENT` if the values are not numbers, and as `set` does.
   */
  increment(key: KeyInput, by: (ValueInput & (number | bigint)) | 1 = 1): Value {
    return increment(this.#table, key, by, this.#zero) as Value;
  }

  /**
   * Iterates over copies of the keys, in the order of insertion. As with a `Map`, entries may be added
   * and removed meanwhile. A shared map has no order, and returns once each key that stays throughout.
   */
  keys(): IterableIterator<Key> {
    return new TableIterator(this.#table, 'key');
  }

  /** Iterates over copies of the values, in the order of `keys()`. */
  values(): IterableIterator<Value> {
    return new TableIterator(this.#table, 'value');
  }

  /** Iterates over `[key, value]` pairs, in the order of `keys()`. */
  entries(): IterableIterator<[Key, Value]> {
    return new TableIterator(this.#table, 'entry');
  }

  /** Iterates over `[key, value]` pairs, as `entries()` does. */
  [Symbol.iterator](): IterableIterator<[Key, Value]> {
    return this.entries();
  }

  /** Calls `callback` for each entry, in the order of `keys()`, with `thisArg` as its `this`. */
  forEach(callback: (value: Value, key: Key, map: this) => void, thisArg?: unknown): void {
    const entries = this.entries();
    checkFunction('callback', callback);
    for (const [key, value] of entries) callback.call(thisArg, value, key, this);
  }

  /**
   * Writes the entries, as they are at this call, to a file, off the event loop. The file is replaced
   * in one step, and is on disk when the promise resolves. The map may be changed or closed meanwhile.
   * @throws A system error such as `ENOSPC`, and then the old file is as it was.
   */
  save(path: string | URL): Promise<void> {
    return saveTable(this.#table, path);
  }

  /**
   * Returns a handle for `OffHeapMap.attach`, to pass to a worker.
   * @throws `ERR_OFFHEAP_WRONG_THREAD` unless the map was made with `shared: true`.
   */
  share(): MapHandle {
    return shareTable(this.#table) as MapHandle;
  }

  /** Returns how much native memory the map holds. It also works once the map is closed. */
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

  /** Closes the map at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }
}
