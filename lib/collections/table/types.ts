import { checkBoolean, checkOptions } from '../../checks';
import { type ItemCodec, keyCodecOf, valueCodecOf } from '../../schema/item/item-codec';
import {
  checkCollectionOptions,
  type CollectionKey,
  type CollectionOptions,
  type CollectionSettings,
  type CollectionValue,
} from '../base/options';

/** The type of a set's keys. */
export interface SetTypes<Key = unknown, KeyInput = Key> {
  /** A layout such as `u64`, or `utf8`, `bytes`, `nullable(...)` or a schema, with no `json` or union. */
  readonly key: CollectionKey<Key, KeyInput>;
}

/** The types of a map's keys and values. */
export interface MapTypes<
  Key = unknown,
  Value = unknown,
  KeyInput = Key,
  ValueInput = Value,
> extends SetTypes<Key, KeyInput> {
  /** A layout such as `f64`, or `utf8`, `bytes`, `json`, `nullable(...)` or a schema. */
  readonly value: CollectionValue<Value, ValueInput>;
}

/** The options of `new OffHeapSet` and `OffHeapSet.load`. */
export interface SetOptions<Key = unknown, KeyInput = Key>
  extends SetTypes<Key, KeyInput>, CollectionOptions {
  /** Lets other threads use it through `share()`, but loses the order of insertion. Default false. */
  readonly shared?: boolean;
}

/** The options of `new OffHeapMap` and `OffHeapMap.load`. */
export interface MapOptions<Key = unknown, Value = unknown, KeyInput = Key, ValueInput = Value>
  extends MapTypes<Key, Value, KeyInput, ValueInput>, SetOptions<Key, KeyInput> {}

/** Names a shared map to the other threads of this process. Its other fields are not API. */
export interface MapHandle {
  /** Tells this handle from other kinds. */
  readonly type: 'OffHeapMap';
}

/** Names a shared set to the other threads of this process. Its other fields are not API. */
export interface SetHandle {
  /** Tells this handle from other kinds. */
  readonly type: 'OffHeapSet';
}

/** @internal What a table holds. A variable-size array is a table too. */
export interface Contents {
  readonly kind: 'map' | 'set' | 'array';
  readonly keys: ItemCodec;
  readonly values: ItemCodec;
  /** Stored in saved files. */
  readonly signature: string;
}

/** @internal */
export interface TableSettings extends CollectionSettings {
  readonly contents: Contents;
  readonly isShared: boolean;
}

const NO_VALUE: ItemCodec = {
  signature: '',
  isFixed: true,
  minByteSize: 0,
  fieldOffsets: [],
  append: () => undefined,
  decode: () => undefined,
  isWhole: (_, start, end) => start === end,
  canonicalize: undefined,
};

const TYPE_NAMES = { map: ['key', 'value'], set: ['key'] };

/** @internal */
export function contentsOf(kind: Contents['kind'], types: Partial<MapTypes>): Contents {
  const keys = keyCodecOf(types.key);
  if (kind === 'set') return { kind, keys, values: NO_VALUE, signature: `set(${keys.signature})` };
  const values = valueCodecOf(types.value);
  return { kind, keys, values, signature: `${kind}(${keys.signature},${values.signature})` };
}

/** @internal Checks the second argument of `attach`. */
export function checkTypes(kind: 'map' | 'set', types: SetTypes): Contents {
  checkOptions(types, TYPE_NAMES[kind]);
  return contentsOf(kind, types);
}

/** @internal */
export function checkTableOptions(kind: 'map' | 'set', options: SetOptions): TableSettings {
  const settings = checkCollectionOptions(options, [...TYPE_NAMES[kind], 'shared']);
  const { shared = false } = options;
  checkBoolean('shared', shared);
  return { ...settings, contents: contentsOf(kind, options), isShared: shared };
}
