// Whether a map reuses the room of deleted and overwritten entries.
import { strictEqual } from 'node:assert';
import { report, round } from '../harness.mjs';
import { collections, scaled } from '../support/maps.mjs';

const { OffHeapMap, utf8 } = collections;
const [KEYS, OPERATIONS, CHECKS] = [scaled(1e6), scaled(20e6), 8];
const types = { key: utf8, value: utf8 };
const values = Array.from({ length: 400 }, (_, size) => Buffer.alloc(size, 'v').toString());

let state = 1;
const below = (/** @type {number} */ bound) => (state = (state * 48_271) % 2_147_483_647) % bound;

const startRss = process.memoryUsage.rss();
const map = new OffHeapMap(types);
for (let id = 0; id < KEYS; id++) map.set(`key:${id}`, values[16 + below(16)]);

let [worst, ms] = [{ ratio: 0, detail: '' }, 0];
for (let check = 0; check < CHECKS; check++) {
  const start = performance.now();
  for (let step = 0; step < OPERATIONS / CHECKS; step++) {
    // Sizes rise from about 24 bytes to 300 and fall again, twice.
    const phase = (check + (step * CHECKS) / OPERATIONS) / CHECKS;
    const size = Math.floor(16 + 180 * Math.sin(2 * Math.PI * phase) ** 2);
    const key = `key:${below(KEYS)}`;
    if (below(5) === 0) map.delete(key);
    else map.set(key, values[size + below(size)]);
  }
  ms += performance.now() - start;
  const [held, rss] = [map.stats().byteSize, process.memoryUsage.rss() - startRss];
  const fresh = new OffHeapMap(types, map);
  strictEqual(fresh.size, map.size);
  const { byteSize } = fresh.stats();
  fresh.close();
  if (held / byteSize < worst.ratio) continue;
  const [ours, copy, grown] = [held, byteSize, rss].map((bytes) => round(bytes / 2 ** 20));
  const detail = `${ours} MiB against ${copy} MiB, with RSS up by ${grown} MiB, the heap included`;
  worst = { ratio: held / byteSize, detail };
}
map.close();

report({
  work: '20M overwrites and deletes on 1M keys, with sizes that drift: memory at the worst of 8 checks',
  value: worst.ratio,
  unit: 'x a fresh copy',
  atMost: 2,
  detail: `${worst.detail}; ${round((1e6 * ms) / OPERATIONS)} ns an operation`,
});
