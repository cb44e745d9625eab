import { checkInteger, checkOptions, checkString } from '../../checks';
import type { Layout, Typed } from '../../layout/types';
import { type BudgetInternals, checkBudget, type MemoryBudget } from '../../memory/account';

/** What a collection's keys can be: any layout but a union, `utf8`, `bytes`, `nullable(...)` or a schema. */
export interface CollectionKey<Key = unknown, Input = Key> extends Typed<Key, Input> {
  /** Which kind of type this is. */
  readonly kind: Layout['kind'] | 'utf8' | 'bytes' | 'nullable' | 'schema';
}

/** What a collection's values can be: any layout, `utf8`, `bytes`, `json`, `nullable(...)` or a schema. */
export interface CollectionValue<Value = unknown, Input = Value> extends Typed<Value, Input> {
  /** Which kind of type this is. */
  readonly kind: CollectionKey['kind'] | 'json';
}

/** The options that every collection takes. */
export interface CollectionOptions {
  /** Names the collection in errors, in leak reports and among a budget's holders. */
  readonly name?: string;
  /** The most native memory that it may hold, in bytes, index and slack included. Default: no limit. */
  readonly byteLimit?: number;
  /**
   * A `MemoryManager` to charge as the collection grows. A shared collection needs a `byteLimit`
   * too, and reserves all of it at once. Default: none.
   */
  readonly memory?: MemoryBudget;
}

/** What `stats()` returns for every collection. */
export interface CollectionStats {
  /** All the native memory that the collection holds, in bytes. 0 once it is closed. */
  readonly byteSize: number;
}

/** @internal Checked options. No limit is Infinity. */
export interface CollectionSettings {
  readonly name: string | undefined;
  readonly byteLimit: number;
  readonly memory: BudgetInternals | undefined;
}

/** @internal Reads each common option once. `others` names the rest that the caller knows. */
export function checkCollectionOptions(
  options: CollectionOptions,
  others: readonly string[],
): CollectionSettings {
  checkOptions(options, [...others, 'name', 'byteLimit', 'memory']);
  const { name, byteLimit = Infinity, memory } = options;
  if (name !== undefined) checkString('name', name);
  if (byteLimit !== Infinity) checkInteger('byteLimit', byteLimit);
  checkBudget(memory);
  return { name, byteLimit, memory };
}
