// node examples/deduplicate.mjs [millions of events]
// Drops repeated events from a feed with more distinct ids than a Set can hold, which is 2^24.
// It also runs with --max-old-space-size=32, since no id stays on the JavaScript heap.
import { u64 } from 'offheap-arena';
import { OffHeapSet } from 'offheap-arena/collections';

const total = Math.floor(Number(process.argv[2] ?? 18) * 1e6);
const SET_CAPACITY = 2 ** 24;

/** Stands in for a queue that delivers one event in twenty a second time. @param {number} position */
function eventIdAt(position) {
  const original = position % 20 === 19 ? 2 * Math.floor(position / 4) : position;
  return 1_000_000_007 + original * 104_729;
}

const seen = new OffHeapSet({ key: u64, name: 'event ids' });
let duplicates = 0;

/** @param {number} done */
function showProgress(done) {
  const bar = '#'.repeat(Math.round((10 * done) / total)).padEnd(10);
  const mib = (seen.stats().byteSize / 2 ** 20).toFixed(0);
  console.error(`[${bar}] ${seen.size.toLocaleString('en')} distinct ids in ${mib} MiB`);
}

const step = Math.ceil(total / 10);
for (let first = 0; first < total; first += step) {
  const end = Math.min(first + step, total);
  for (let position = first; position < end; position++) {
    if (!seen.tryAdd(eventIdAt(position))) duplicates++;
  }
  showProgress(end);
}

const heapMib = (process.memoryUsage().heapUsed / 2 ** 20).toFixed(0);
console.log(
  `Kept ${seen.size.toLocaleString('en')} events and dropped ${duplicates.toLocaleString('en')}, ` +
    `with ${heapMib} MiB on the heap. A Set ends at ${SET_CAPACITY.toLocaleString('en')}.`,
);
seen.close();
