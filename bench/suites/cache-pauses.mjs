import { deepStrictEqual } from 'node:assert';
import { PerformanceObserver } from 'node:perf_hooks';
import { setImmediate as turn } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { report, round } from '../harness.mjs';
import { collections, forkSelf, MiB, randomOf, SCALE } from '../support/caches.mjs';

const { OffHeapCache, json, utf8 } = collections;
const LIMIT = Math.floor(1024 * MiB * SCALE);
/** As many products as fill the limit, at about 520 bytes each. */
const COUNT = Math.floor(LIMIT / 520);
const REQUESTS = 2 * COUNT;

/** @param {number} id */
const productOf = (id) => ({
  id,
  title: `Product number ${id}`,
  price: id / 100,
  tags: [`tag ${id % 100}`, `brand ${id % 1000}`],
  seller: { id: id % 5000, name: `Seller ${id % 5000}` },
  text: Buffer.alloc(340, `${id} `).toString(),
});

/**
 * Fills a cache, and then serves requests of which about half miss, with a turn of the event loop
 * after every few. No collection is forced.
 * @param {string} name
 */
async function serve(name) {
  /** @type {{ get(key: string): unknown, set(key: string, value: object): unknown }} */
  const cache =
    name === 'ours'
      ? new OffHeapCache({ key: utf8, value: json, byteLimit: LIMIT })
      : new LRUCache({ max: COUNT });
  for (let id = 0; id < COUNT; id++) cache.set(`product:${id}`, productOf(id));
  await turn();

  const start = performance.now();
  let longestMs = 0;
  new PerformanceObserver((list) => {
    for (const { startTime, duration } of list.getEntries()) {
      if (startTime >= start) longestMs = Math.max(longestMs, duration);
    }
  }).observe({ entryTypes: ['gc'] });
  const random = randomOf(1);
  let sentBytes = 0;
  for (let request = 0; request < REQUESTS; request++) {
    const id = Math.floor(random() * 2 * COUNT);
    let product = cache.get(`product:${id}`);
    if (product === undefined) {
      const loaded = productOf(id);
      cache.set(`product:${id}`, loaded);
      product = loaded;
    }
    sentBytes += JSON.stringify(product).length;
    if (request % 64 === 0) await turn();
  }
  await turn();
  return { longestMs, sentBytes, rssMiB: process.memoryUsage.rss() / MiB };
}

if (process.argv[2]) {
  process.send?.(await serve(process.argv[2]), () => process.exit());
} else {
  const ours = await forkSelf(import.meta.url, ['ours']).next();
  const peer = await forkSelf(import.meta.url, ['lru-cache']).next();
  deepStrictEqual(ours.sentBytes, peer.sentBytes);
  /** @param {Awaited<ReturnType<typeof serve>>} run */
  const show = (run) => `${round(run.longestMs)} ms with an RSS of ${round(run.rssMiB)} MiB`;
  report({
    work: `A service with ${round(LIMIT / 2 ** 30)} GiB of JSON cached, under load: the longest GC pause`,
    value: peer.longestMs / ours.longestMs,
    unit: 'x shorter than with lru-cache',
    atLeast: 20,
    detail: `ours ${show(ours)}, lru-cache ${show(peer)}`,
  });
}
