import { createRequire } from 'node:module';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { tempFolder } from '../../support/machine.mjs';

const load = createRequire(import.meta.url);
export const { OffHeapCache, bytes, json, schema, utf8 } = load('offheap-arena/collections');
export const { churn, randomOf, valueFor, versionOf } = load('./values.cjs');

export const KiB = 2 ** 10;
export const MiB = 2 ** 20;

/** Multiplies the rounds of the tests that run at random. */
export const SCALE = Number(process.env.CACHE_TEST_SCALE ?? 1);

export const KINDS = ['local', 'shared', 'file'];

export const tempPath = () => join(tempFolder(), 'test.cache');

/** Closes `cache` when the running test ends. */
export function closing(cache) {
  onTestFinished(() => cache.close());
  return cache;
}

/** A cache of one of the `KINDS`; by default of strings, and large enough to have several parts. */
export function cacheOf(kind, given) {
  const options = { key: utf8, value: utf8, byteLimit: 4 * MiB, ...given };
  return closing(
    kind === 'file'
      ? OffHeapCache.open(tempPath(), options)
      : new OffHeapCache({ ...options, shared: kind === 'shared' }),
  );
}

/** Where each part of a cache file of 1 MiB or more starts; see docs/cache-format.md. */
export function partOffsets(byteLimit) {
  const byteSize = Math.floor((byteLimit - 4096) / 6 / 64) * 64;
  return Array.from({ length: 6 }, (_, nth) => 4096 + nth * byteSize);
}
