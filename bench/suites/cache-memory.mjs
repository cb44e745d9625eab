import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { report, round } from '../harness.mjs';
import { collections, forkSelf, MiB } from '../support/caches.mjs';

const { OffHeapCache, bytes, utf8 } = collections;
const LIMIT = 128 * MiB;
const SIZES = [40, 1000, 1e6, 200, 30_000, 40, 1e6, 4000];

/**
 * Writes `times` the limit, in phases of one size each, and calls `look` now and then.
 * @param {import('offheap-arena/collections').OffHeapCache<string, Buffer, string, Uint8Array>} cache
 * @param {number} byteSize
 * @param {(size: number, isPhaseEnd: boolean) => void} look
 */
function write(cache, byteSize, look) {
  let id = 1e7;
  for (const value of values) {
    const count = Math.ceil(byteSize / SIZES.length / (value.length + 12));
    for (let nth = 1; nth <= count; nth++) {
      if (!cache.set(`key:${id++}`, value)) throw new Error('A value was refused');
      if (nth % Math.ceil(count / 20) === 0 || nth === count)
        look(value.length + 12, nth === count);
    }
  }
}

const values = SIZES.map((size) => Buffer.alloc(size, 1));

/** @param {string} kind */
function measure(kind) {
  const folder = mkdtempSync(join(tmpdir(), 'offheap-bench-'));
  /** @param {number} byteLimit */
  const make = (byteLimit) => {
    const options = { key: utf8, value: bytes, byteLimit };
    if (kind === 'in memory') return new OffHeapCache(options);
    return OffHeapCache.open(join(folder, `${byteLimit}`), options);
  };
  // A first run grows V8's heap and code, which are not the cache's.
  const warmUp = make(8 * MiB);
  write(warmUp, 800 * MiB, () => {});
  warmUp.close();

  const idleBytes = process.memoryUsage.rss();
  const cache = make(LIMIT);
  let peakBytes = 0;
  /** @type {number[]} */
  const shares = [];
  write(cache, 10 * LIMIT, (size, isPhaseEnd) => {
    peakBytes = Math.max(peakBytes, process.memoryUsage.rss() - idleBytes);
    if (!isPhaseEnd) return;
    // Entries of earlier phases may remain, so sizes are counted from the cache's own total, less
    // the largest header that an entry of this phase has.
    const stats = cache.stats();
    const header = (size > 267 ? 9 : 3) + (kind === 'in memory' ? 0 : 4);
    shares.push((stats.entryBytes - stats.size * header) / LIMIT);
  });
  cache.close();
  rmSync(folder, { recursive: true });
  return { peakBytes, shares };
}

if (process.argv[2]) {
  process.send?.(measure(process.argv[2]), () => process.exit());
} else {
  for (const kind of ['in memory', 'in a file']) {
    /** @type {ReturnType<typeof measure>} */
    const { peakBytes, shares } = await forkSelf(import.meta.url, [kind]).next();
    const work = `Cache ${kind}, 10x its limit written in phases of 40 B to 1 MB`;
    report({
      work: `${work}: RSS`,
      value: (100 * peakBytes) / LIMIT,
      unit: '% of the limit',
      atMost: 100,
      detail: `RSS rose by at most ${(peakBytes / MiB).toFixed(1)} MiB; the limit is ${LIMIT / MiB} MiB`,
    });
    report({
      work: `${work}: keys and values`,
      value: 100 * Math.min(...shares),
      unit: '% of the limit, after the worst phase',
      atLeast: 75,
      detail: shares.map((share, nth) => `${SIZES[nth]} B ${round(100 * share)}%`).join(', '),
    });
  }
}
