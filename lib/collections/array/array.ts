import { checkFunction, invalidNumber } from '../../checks';
import '../../dispose';
import { outOfBounds } from '../../errors';
import { type RecordFormat, recordFormatOf } from '../../schema/format';
import { valueCodecOf } from '../../schema/item/item-codec';
import { readSerialized, type SerializedReader } from '../../schema/serialized-source';
import type { RecordType } from '../../schema/types';
import { describeAs } from '../base/describe';
import { ItemIterator } from '../base/iterator';
import { closedError } from '../base/ledger';
import {
  checkCollectionOptions,
  type CollectionOptions,
  type CollectionStats,
  type CollectionValue,
} from '../base/options';
import { fillOrClose } from '../table/open';
import { FixedStorage } from './fixed-storage';
import type { Storage } from './storage';
import { VariableStorage } from './variable-storage';

/** The options of `new OffHeapArray`. */
export interface ArrayOptions<Value = unknown, Input = Value> extends CollectionOptions {
  /** A layout such as `f64`, or `utf8`, `bytes`, `json`, `nullable(...)` or a schema. */
  readonly value: CollectionValue<Value, Input>;
}

function check(storage: Storage): Storage {
  if (!storage.isOpen) throw closedError(storage.label);
  return storage;
}

/** Counts a negative index from the end. */
function placeOf(index: number, { length }: Storage): number {
  if (!Number.isInteger(index)) throw invalidNumber('index', 'an integer', index);
  return index < 0 ? index + length : index;
}

class ValueIterator<Value> extends ItemIterator<Value> {
  readonly #storage: Storage;
  #index = 0;

  constructor(storage: Storage) {
    super();
    this.#storage = storage;
  }

  next(): IteratorResult<Value, undefined> {
    const storage = this.#storage;
    let value;
    let done = false;
    if (this.#index < storage.length) {
      value = storage.get(this.#index++);
    } else {
      if (this.#index !== Infinity) check(storage);
      this.#index = Infinity;
      done = true;
    }
    return { value, done } as IteratorResult<Value, undefined>;
  }
}

/**
 * A list of values in native memory, where the garbage collector never looks. It grows without
 * copying what it holds. Values have one type, and are copied in and out. It can be the source of a
 * `sort` or `hashJoin`. `close()` frees the memory.
 *
 * A value that does not fit its type throws `ERR_OFFHEAP_INVALID_RECORD`. A change may throw
 * `ERR_OFFHEAP_LIMIT` or `ERR_OFFHEAP_OUT_OF_MEMORY`. After any error the array is as it was. Once
 * it is closed, using it throws `ERR_OFFHEAP_CLOSED`.
 * @example
 * using points = new OffHeapArray({ value: struct({ x: f64, y: f64 }) });
 * points.push({ x: 1, y: 2 });
 */
export class OffHeapArray<Value = unknown, Input = Value> {
  readonly #storage: Storage;
  readonly #type: CollectionValue;
  readonly #name: string | undefined;

  static {
    describeAs(this, (array) => {
      const { isOpen, length, byteSize } = array.#storage;
      const name = array.#name;
      return isOpen ? { name, state: 'open', length, byteSize } : { name, state: 'closed' };
    });
  }

  /**
   * Makes an array, which grows as needed.
   * @param values Values to start with.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, and what `push` throws.
   */
  constructor(options: ArrayOptions<Value, Input>, values?: Iterable<NoInfer<Input>> | null) {
    const settings = checkCollectionOptions(options, ['value']);
    this.#type = options.value;
    this.#name = settings.name;
    const codec = valueCodecOf(this.#type);
    this.#storage =
      codec.isFixed && codec.minByteSize > 0
        ? new FixedStorage(settings, codec)
        : new VariableStorage(settings, this.#type);
    fillOrClose(this.#storage, values, (value) => this.push(value));
  }

  /** The `name` option, if there was one. */
  get name(): string | undefined {
    return this.#name;
  }

  /** False once the array is closed. */
  get isAlive(): boolean {
    return this.#storage.isOpen;
  }

  /** The number of values. */
  get length(): number {
    return check(this.#storage).length;
  }

  /** `'OffHeapArray'`, for `Object.prototype.toString`. */
  get [Symbol.toStringTag](): string {
    return 'OffHeapArray';
  }

  /**
   * Adds copies of the values at the end, all or none, and returns the new length.
   * @throws `ERR_OFFHEAP_INVALID_RECORD`, `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  push(...values: Input[]): number {
    const storage = check(this.#storage);
    if (values.length === 1) storage.push(values[0]);
    else this.#pushAll(values);
    return storage.length;
  }

  #pushAll(values: Input[]): void {
    const storage = this.#storage;
    const { length } = storage;
    try {
      for (const value of values) storage.push(value);
    } catch (error) {
      if (storage.length > length) storage.truncate(length);
      throw error;
    }
  }

  /** Removes the last value and returns it, or undefined if the array is empty. */
  pop(): Value | undefined {
    const storage = check(this.#storage);
    if (storage.length === 0) return undefined;
    const value = storage.get(storage.length - 1);
    storage.truncate(storage.length - 1);
    return value as Value;
  }

  /**
   * Returns a copy of the value at `index`, or undefined if there is none.
   * @param index Counts from 0, or back from the end if it is negative.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` unless `index` is an integer.
   */
  at(index: number): Value | undefined {
    const storage = check(this.#storage);
    const place = placeOf(index, storage);
    return place >= 0 && place < storage.length ? (storage.get(place) as Value) : undefined;
  }

  /**
   * Replaces the value at `index` with a copy of `value`, and returns the array.
   * @param index Counts from 0, or back from the end if it is negative.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS` if there is no value at `index`, and as `push` does.
   */
  set(index: number, value: Input): this {
    const storage = check(this.#storage);
    const place = placeOf(index, storage);
    if (place >= 0 && place < storage.length && storage.set(place, value)) return this;
    const { label, length } = check(storage);
    throw outOfBounds(
      `Index ${index} is outside the ${label} of length ${length}; use push to add`,
    );
  }

  /** Removes every value, and frees their memory. */
  clear(): void {
    check(this.#storage).truncate(0);
  }

  /** Iterates over copies of the values. As with an `Array`, it sees those that are pushed meanwhile. */
  values(): IterableIterator<Value> {
    return new ValueIterator(check(this.#storage));
  }

  /** Iterates over the values, as `values()` does. */
  [Symbol.iterator](): IterableIterator<Value> {
    return this.values();
  }

  /** Calls `callback` for each value that is there now, in order, with `thisArg` as its `this`. */
  forEach(callback: (value: Value, index: number, array: this) => void, thisArg?: unknown): void {
    const { length } = this;
    checkFunction('callback', callback);
    for (let index = 0; index < length && index < this.length; index++) {
      callback.call(thisArg, this.#storage.get(index) as Value, index, this);
    }
  }

  /** Returns how much native memory the array holds. It also works once the array is closed. */
  stats(): CollectionStats {
    return { byteSize: this.#storage.byteSize };
  }

  /** Frees the memory at once. A second call does nothing. */
  close(): void {
    this.#storage.close();
  }

  /** Closes the array at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  [readSerialized](format: RecordFormat): SerializedReader | undefined {
    const storage = check(this.#storage);
    const isRecord = this.#type.kind === 'struct' || this.#type.kind === 'schema';
    if (!isRecord || !(storage instanceof FixedStorage)) return undefined;
    if (!recordFormatOf(this.#type as RecordType).hasBytesOf(format)) return undefined;
    return {
      get length() {
        return storage.length;
      },
      copy(index, maxCount, target, offset) {
        check(storage);
        return storage.copy(index, maxCount, target, offset);
      },
    };
  }
}
