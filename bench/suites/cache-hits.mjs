// Set CACHE_TRACE to a file of big-endian 32-bit keys to replay it too. The published figures use
// web12 from the Caffeine simulator's resources: requests to a shop's product pages in December
// 2013, copyright headissue GmbH, Jens Wilke, under CC BY 4.0.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { LRUCache } from 'lru-cache';
import { lib, report } from '../harness.mjs';
import { collections, randomOf } from '../support/caches.mjs';

const { OffHeapCache, bytes } = collections;
const VALUE = Buffer.alloc(240);
const KEY_COUNT = 100_000;
const LENGTH = 500_000;

/** @param {number} exponent */
function zipf(exponent) {
  let total = 0;
  const sums = Float64Array.from(
    { length: KEY_COUNT },
    (_, rank) => (total += (rank + 1) ** -exponent),
  );
  const random = randomOf(1);
  return Uint32Array.from({ length: LENGTH }, () => {
    const goal = random() * total;
    let [low, high] = [0, KEY_COUNT - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (sums[middle] < goal) low = middle + 1;
      else high = middle;
    }
    return low;
  });
}

/**
 * Turns the last 20,000 of every 60,000 requests into keys that are asked for once.
 * @param {Uint32Array} trace
 */
const withScans = (trace) => trace.map((key, at) => (at % 60_000 < 40_000 ? key : KEY_COUNT + at));

/** @param {string} path */
function readTrace(path) {
  const file = readFileSync(path);
  return Uint32Array.from({ length: file.length / 4 }, (_, at) => file.readUInt32BE(4 * at));
}

/**
 * @param {Uint32Array} trace
 * @param {{ get(key: number): unknown, set(key: number, value: Buffer): unknown }} cache
 */
function hitRatio(trace, cache) {
  let hits = 0;
  for (const key of trace) {
    if (cache.get(key) === undefined) cache.set(key, VALUE);
    else hits++;
  }
  return (100 * hits) / trace.length;
}

/**
 * @param {string} name
 * @param {Uint32Array} trace
 * @param {number[]} limitsKiB
 * @param {number} atLeast
 */
function compare(name, trace, limitsKiB, atLeast) {
  const rows = limitsKiB.map((limitKiB) => {
    const cache = new OffHeapCache({ key: lib.u32, value: bytes, byteLimit: limitKiB * 1024 });
    const ours = hitRatio(trace, cache);
    const { size } = cache;
    cache.close();
    return { size, ours, lru: hitRatio(trace, new LRUCache({ max: size })) };
  });
  report({
    work: `Cache hit ratio on ${name}`,
    value: Math.min(...rows.map(({ ours, lru }) => ours - lru)),
    unit: ' points above an LRU with as many entries, at the worst size',
    atLeast,
    detail: rows
      .map(({ size, ours, lru }) => `${size} entries ${ours.toFixed(1)}% to ${lru.toFixed(1)}%`)
      .join(', '),
  });
}

const LIMITS_KIB = [256, 1024, 4096, 8192];
compare('Zipf 0.7', zipf(0.7), LIMITS_KIB, 0);
compare('Zipf 1.0', zipf(1), LIMITS_KIB, 0);
compare('Zipf 1.0 with scans', withScans(zipf(1)), LIMITS_KIB, 0.1);
const path = process.env.CACHE_TRACE;
if (path) {
  const limitsKiB = [64, 128, 256, 512, 1024, 1536, 2048, 2560, 3072];
  compare(`the trace ${basename(path)}`, readTrace(path), limitsKiB, 0);
} else {
  console.log('       CACHE_TRACE is not set, so no recorded trace is replayed');
}
