import { checkInteger, invalidNumber } from '../../checks';
import { type ItemCodec, keyCodecOf, valueCodecOf } from '../../schema/item/item-codec';
import { checkCollectionOptions, type CollectionSettings } from '../base/options';
import type { CacheOptions } from './types';

export const MIN_BYTE_LIMIT = 2 ** 16;
const MAX_BYTE_LIMIT = 2 ** 40;
/** Expiry times have 48 bits. A longer life is as good as none. */
const MAX_TTL_MS = 2 ** 47;

/** What every thread that has a cache knows about it. */
export interface CacheBasics {
  readonly keys: ItemCodec;
  readonly values: ItemCodec;
  readonly name: string | undefined;
  /** 0 for none. */
  readonly ttlMs: number;
}

export type CacheSettings = CacheBasics & CollectionSettings;

/** A time to live as the addon takes it: whole milliseconds, or 0 for none. */
export function checkTtl(ttlMs: unknown): number {
  if (typeof ttlMs !== 'number' || !(ttlMs > 0)) {
    throw invalidNumber('ttlMs', 'more than 0 milliseconds, or Infinity for no expiry', ttlMs);
  }
  return ttlMs > MAX_TTL_MS ? 0 : Math.ceil(ttlMs);
}

/** Reads each option once. Only a cache in memory can take its limit from its manager. */
export function checkCacheOptions(
  options: CacheOptions<unknown, unknown, never, never>,
  isFile: boolean,
): CacheSettings {
  const others = ['key', 'value', 'ttlMs', ...(isFile ? [] : ['shared'])];
  const { name, byteLimit: given, memory } = checkCollectionOptions(options, others);
  const { key, value, ttlMs = Infinity } = options;
  const basics = { keys: keyCodecOf(key), values: valueCodecOf(value), ttlMs: checkTtl(ttlMs) };
  const budget = isFile ? undefined : memory?.byteSize;
  if (given !== Infinity || budget === undefined) {
    const shown = given === Infinity ? undefined : given;
    checkInteger('byteLimit', shown, MIN_BYTE_LIMIT, MAX_BYTE_LIMIT);
  }
  const byteLimit = Math.min(given, Math.max(budget ?? Infinity, MIN_BYTE_LIMIT), MAX_BYTE_LIMIT);
  return { ...basics, name, byteLimit, memory };
}

/** The text that two caches have in common only if their keys and values are stored alike. */
export function typesOf({ keys, values }: Pick<CacheBasics, 'keys' | 'values'>): string {
  return `${keys.signature} => ${values.signature}`;
}
