import { deepStrictEqual } from 'node:assert';
import { LRUCache } from 'lru-cache';
import { LRUMap } from 'mnemonist';
import { lib, reportSpeedUp } from '../harness.mjs';
import { collections, forkSelf, MiB, SCALE } from '../support/caches.mjs';

const { OffHeapCache, schema, utf8 } = collections;
const COUNT = 5e6 * SCALE;

/** @typedef {{ id: number, score: number, name: string }} User */

/** @type {Record<string, () => { set(key: string, user: User): unknown, get(key: string): User | undefined }>} */
const makers = {
  ours() {
    const value = schema({ id: lib.u32, score: lib.f64, name: utf8 });
    return new OffHeapCache({ key: utf8, value, byteLimit: 512 * MiB });
  },
  'lru-cache': () => new LRUCache({ max: COUNT }),
  mnemonist: () => new LRUMap(COUNT),
};

/**
 * Keys are made fresh for each call, as a service gets them. Reads jump about by a prime stride.
 * @param {string} name
 */
function measure(name) {
  const cache = makers[name]();
  const start = performance.now();
  for (let id = 0; id < COUNT; id++) {
    cache.set(`user:${id}`, { id, score: id / 2, name: `name ${id % 1000}` });
  }
  const middle = performance.now();
  let sum = 0;
  for (let step = 0, id = 0; step < COUNT; step++, id = (id + 1_299_709) % COUNT) {
    const user = /** @type {User} */ (cache.get(`user:${id}`));
    sum += user.id + user.score + user.name.length;
  }
  return { set: middle - start, get: performance.now() - middle, sum };
}

if (process.argv[2]) {
  process.send?.(measure(process.argv[2]), () => process.exit());
} else {
  /** @type {Record<string, ReturnType<typeof measure>>} */
  const runs = {};
  for (const name of Object.keys(makers)) {
    runs[name] = await forkSelf(import.meta.url, [name]).next();
    deepStrictEqual(runs[name].sum, runs.ours.sum);
  }
  for (const method of /** @type {const} */ (['set', 'get'])) {
    const times = Object.entries(runs).map(([name, run]) => [name, run[method]]);
    const work = `Cache of ${COUNT / 1e6}M string keys with records: ${method}`;
    reportSpeedUp(work, Object.fromEntries(times), {
      peer: 'lru-cache',
      atLeast: 2,
      operations: COUNT,
    });
  }
}
