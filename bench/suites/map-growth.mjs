// Growing to sizes that a Map cannot reach. Each case has a process to itself.
import { strictEqual } from 'node:assert';
import { lib, report, round } from '../harness.mjs';
import { collections, inFreshProcess, scaled } from '../support/maps.mjs';

const { OffHeapMap, OffHeapSet, utf8 } = collections;

/** @type {Record<string, (count: number) => Record<string, number>>} */
const cases = {
  longestSet(count) {
    const map = new OffHeapMap({ key: utf8, value: lib.u32 });
    let [longestMs, last] = [0, performance.now()];
    for (let id = 0; id < count; id++) {
      map.set(`k${id}`, id);
      // Reading the clock costs as much as a set, so this times them eight at a time.
      if (id % 8 !== 7) continue;
      const now = performance.now();
      longestMs = Math.max(longestMs, now - last);
      last = now;
    }
    strictEqual(map.size, count);
    return { longestMs };
  },
  integers(count) {
    const [startRss, start] = [process.memoryUsage.rss(), performance.now()];
    const set = new OffHeapSet({ key: lib.u64 });
    for (let index = 0; index < count; index++) set.add(index * 15_485_863);
    const ns = (1e6 * (performance.now() - start)) / count;
    strictEqual(set.size, count);
    return { ns, bytes: (process.memoryUsage.rss() - startRss) / count };
  },
};

/** @type {(name: string, count: number) => Record<string, number>} */
const measure = (name, count) =>
  inFreshProcess([name, String(scaled(count))], ['--max-old-space-size=64']);

function reportAll() {
  report({
    work: 'The longest set on the way to 50M string keys',
    value: measure('longestSet', 50e6).longestMs,
    unit: ' ms',
    atMost: 20,
    detail: 'A Map ends at 16.7M entries',
  });
  const [few, many] = [measure('integers', 10e6), measure('integers', 100e6)];
  report({
    work: 'A set of 100M u64 keys, with a 64 MiB heap: RSS',
    value: many.bytes,
    unit: ' bytes a key',
    atMost: 24,
    detail: `${round(few.bytes)} bytes a key at 10M`,
  });
  report({
    work: 'The same set: time for each key',
    value: many.ns / few.ns,
    unit: 'x that at 10M',
    atMost: 2,
    detail: `${round(many.ns)} ns at 100M, ${round(few.ns)} ns at 10M`,
  });
}

const [name, count] = process.argv.slice(2);
if (name === undefined) reportAll();
else console.log(JSON.stringify(cases[name](Number(count))));
