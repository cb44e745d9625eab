// However a budget is filled, RSS grows by no more than the budget, 5% and 24 MiB.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inChild } from '../support/child.mjs';
import { canMeasureRss } from '../support/machine.mjs';

const MIB = 2 ** 20;
const BUDGET = 128 * MIB;

/** Has each of `users` take and touch memory in turn until all are refused. Returns the peak growth. */
async function fill({ lib, require }, { users, churnBytes, budget }) {
  const { sort } = require('offheap-arena/data');
  const { OffHeapArray, OffHeapMap, bytes } = require('offheap-arena/collections');
  const memory = new lib.MemoryManager({ byteSize: budget });
  const Row = lib.struct({ k: lib.u32, rest: lib.chars(252) });
  const value = Buffer.alloc(2 ** 22, 1);
  const kept = [];
  const inArena = (kind) => (size) => {
    const arena = lib.Arena[kind]({ memory });
    if (kind === 'ofShared') arena.share();
    return () => arena.allocate(size).fill(1);
  };
  const makers = {
    arena: inArena('ofConfined'),
    shared: inArena('ofShared'),
    pages: () => () => memory.allocatePages('pages', 4).map((page) => page.fill(1)),
    pool(segmentSize) {
      const pool = new lib.MemorySegmentPool({ segmentSize, maxSize: 1e6, memory });
      return () => kept.push(pool.acquire().fill(1));
    },
    map(size) {
      const map = new OffHeapMap({ key: lib.u32, value: bytes, memory });
      return () => map.set(map.size, value.subarray(0, size));
    },
    array(size) {
      const array = new OffHeapArray({ value: bytes, memory });
      return () => array.push(value.subarray(0, size));
    },
  };
  async function sortSome() {
    const rows = (function* () {
      for (let k = 0; k < 200_000; k++) yield { k: Math.imul(k, 0x9e3779b1) >>> 0, rest: 'x' };
    })();
    for await (const segment of sort(rows, { schema: Row, by: 'k', memory }).segments())
      void segment;
  }

  // A sort's objects sometimes make V8 double its young generation, which no budget covers.
  const heapBytes = () => require('node:v8').getHeapStatistics().total_physical_size;
  const heapBefore = heapBytes();
  const before = process.memoryUsage.rss();
  const sorting = users.some(({ kind }) => kind === 'sort') && sortSome();
  let takers = users
    .filter(({ kind }) => kind !== 'sort')
    .flatMap(({ kind, count, size }) => Array.from({ length: count }, () => makers[kind](size)));
  kept.push(takers);
  while (takers.length > 0) {
    takers = takers.filter((take) => {
      // This leaves resident blocks in the cache, for the next arena to get.
      const brief = lib.Arena.ofConfined();
      brief.allocate(churnBytes).fill(1);
      brief.close();
      try {
        return take();
      } catch (error) {
        if (error.code !== 'ERR_OFFHEAP_LIMIT') throw error;
        return false;
      }
    });
    if (sorting) await new Promise(setImmediate);
  }
  await sorting;
  const heapGrown = sorting ? Math.max(0, heapBytes() - heapBefore) : 0;
  const grown = process.resourceUsage().maxRSS * 1024 - before - heapGrown;
  return { grown, used: memory.stats().peakBytes };
}

const user = fc.record({
  kind: fc.constantFrom('arena', 'arena', 'shared', 'pool', 'pages', 'map', 'array', 'sort'),
  count: fc.constantFrom(1, 7, 60, 170),
  size: fc.constantFrom(9000, 17_000, 33_000, 65_536, 270_000, 1_100_000, 2_200_000),
});
const mix = fc.record({
  users: fc.array(user, { minLength: 2, maxLength: 4 }),
  churnBytes: fc.constantFrom(0, 0, 2 ** 16, 2 ** 18),
});
const known = [
  { users: [{ kind: 'arena', count: 85, size: 65_536 }], churnBytes: 0 },
  { users: [{ kind: 'arena', count: 480, size: 270_000 }], churnBytes: MIB },
];

test.runIf(canMeasureRss).each([...known, ...fc.sample(mix, Number(process.env.MIXES ?? 6))])(
  'RSS stays within the budget for mix %#',
  async (data) => {
    const { grown, used } = await inChild(fill, { data: { ...data, budget: BUDGET } });
    expect(grown, JSON.stringify(data)).toBeLessThan(1.05 * BUDGET + 24 * MIB);
    expect(used).toBeGreaterThan(data.users.every((it) => it.kind === 'sort') ? 0 : BUDGET / 2);
  },
);
