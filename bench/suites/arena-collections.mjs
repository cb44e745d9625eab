// How often V8 collects a large heap because requests take views of their arenas.
import { constants, PerformanceObserver } from 'node:perf_hooks';
import { setImmediate as turn } from 'node:timers/promises';
import { lib, report } from '../harness.mjs';

const byteSize = 2 ** 18;
const requests = 2 ** 32 / byteSize;
const heap = Array.from({ length: 4_900_000 }, (_, id) => ({ id }));

/** @param {() => number} request Uses `byteSize` bytes through a Buffer. */
async function majorCollections(request) {
  globalThis.gc?.();
  await turn();
  let count = 0;
  const observer = new PerformanceObserver((list) => {
    for (const entry of list.getEntries()) {
      const { kind } = Object(entry).detail;
      if (kind === constants.NODE_PERFORMANCE_GC_MAJOR) count++;
    }
  });
  observer.observe({ entryTypes: ['gc'] });
  let sum = 0;
  for (let index = 0; index < requests; index++) {
    sum += request();
    await turn();
  }
  await turn();
  observer.disconnect();
  if (sum !== requests) throw new Error('A request read the wrong byte');
  return count;
}

const theirs = await majorCollections(() => Buffer.alloc(byteSize).fill(1, 0, 4096)[0]);
const ours = await majorCollections(() => {
  const arena = lib.Arena.ofConfined();
  const byte = arena.allocate(byteSize).asBuffer().fill(1, 0, 4096)[0];
  arena.close();
  return byte;
});
report({
  work: 'An arena and one view for each 256 KiB request, beside a 200 MB heap',
  value: ours,
  unit: ' major GCs for 4 GiB',
  atMost: theirs,
  detail: `Buffer.alloc ${theirs}, with ${heap.length} live objects`,
});
