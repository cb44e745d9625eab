import { MemoryManager, u32 } from 'offheap-arena';
import { OffHeapMap, utf8 } from 'offheap-arena/collections';
import { expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { canMeasureRss } from '../../support/machine.mjs';
import { owned } from './support.mjs';

const MIB = 2 ** 20;
const types = { key: u32, value: utf8 };
const value = 'v'.repeat(100);

function fill(map, first = 0) {
  for (let key = first; ; key++) {
    try {
      map.set(key, value);
    } catch (error) {
      expect(error).toThrowCode('LIMIT', /"users"/);
      return key - first;
    }
  }
}

const LIMITS = {
  byteLimit: (byteLimit) => ({ byteLimit }),
  'a budget': (byteSize) => ({ memory: new MemoryManager({ byteSize }) }),
  'a shared byteLimit': (byteLimit) => ({ byteLimit, shared: true }),
};

test.each(Object.keys(LIMITS))(
  '%s holds, a refusal changes nothing, and holes are reused',
  (name) => {
    const options = LIMITS[name](4 * MIB);
    const map = owned(new OffHeapMap({ ...types, name: 'users', ...options }));
    const count = fill(map);
    const before = [map.size, map.stats().byteSize, options.memory?.availableBytes];
    expect(before[1]).toBeLessThanOrEqual(4 * MIB);
    expect(count * value.length).toBeGreaterThan(0.65 * 4 * MIB);

    expect(() => map.set(0, 'x'.repeat(MIB))).toThrowCode('LIMIT');
    expect(() => map.set(count, 'x'.repeat(MIB))).toThrowCode('LIMIT');
    expect([map.size, map.stats().byteSize, options.memory?.availableBytes]).toEqual(before);
    expect(map.get(0)).toBe(value);

    for (let key = 0; key < count; key += 10) map.delete(key);
    expect(fill(map, count + 1)).toBeGreaterThan(count / (options.shared ? 40 : 12));
  },
);

test('in a small full map, one deleted entry makes room for another', () => {
  const map = owned(new OffHeapMap({ ...types, name: 'users', byteLimit: 100_000 }));
  const count = fill(map);
  for (let key = 0; key < 300; key++) {
    map.delete(key * 2);
    map.set(count + key, value.slice(2));
  }
  expect(map.size).toBe(count);
});

test('a shared map reserves its whole limit, and a closed budget refuses growth', () => {
  const memory = new MemoryManager({ byteSize: 4 * MIB });
  const shared = new OffHeapMap({ ...types, shared: true, byteLimit: 3 * MIB, memory });
  expect(memory.holders()).toEqual([{ name: 'shared map', byteSize: 3 * MIB }]);
  expect(() => new OffHeapMap({ ...types, shared: true, byteLimit: 2 * MIB, memory })).toThrowCode(
    'LIMIT',
  );
  shared.close();
  const map = owned(new OffHeapMap({ ...types, memory })).set(1, 'a');
  memory.close();
  expect(() => map.set(2, 'x'.repeat(MIB))).toThrowCode('CLOSED');
  expect([...map]).toEqual([[1, 'a']]);
});

test('collections show in the leak report, and a dropped one is freed and published', async () => {
  const outcome = await inChild(async ({ lib, require, collectUntil }) => {
    const { OffHeapArray, OffHeapMap, OffHeapSet, utf8 } = require('offheap-arena/collections');
    const tracker = lib.ResourceTracker.getInstance();
    tracker.enabled = true;
    const leaks = [];
    require('node:diagnostics_channel').subscribe('offheap-arena:leak', (it) =>
      leaks.push(it.source),
    );
    const memory = new lib.MemoryManager({ byteSize: 2 ** 24 });
    const open = (name) => [
      new OffHeapMap({ key: utf8, value: utf8, name, memory }, [['a', 'b']]),
      new OffHeapSet({ key: utf8, name, memory, shared: true, byteLimit: 2 ** 20 }, ['a']),
      new OffHeapArray({ value: lib.u8, name, memory }, [1]),
    ];
    for (const it of open('closed')) it.close();
    const sizes = (() => open('lost').map((it) => it.stats().byteSize))();
    const recorded = tracker.activeAllocations().map((it) => it.byteSize);
    await collectUntil(() => memory.holders().length + lib.memoryUsage().liveBytes === 0);
    const reported = tracker.activeAllocations().map((it) => it.source);
    return { sizes, recorded, reported, leaks: leaks.sort() };
  });
  expect(outcome.recorded).toEqual(outcome.sizes);
  expect(outcome.reported).toEqual(['map "lost"', 'shared set "lost"', 'array "lost"']);
  expect(outcome.leaks).toEqual(outcome.reported.toSorted());
});

test.runIf(canMeasureRss)(
  'a budget bounds the RSS of many collections, and close returns it',
  async () => {
    const { full, closed } = await inChild(({ lib, require, codeOf }) => {
      const { bytes, OffHeapArray, OffHeapMap } = require('offheap-arena/collections');
      const memory = new lib.MemoryManager({ byteSize: 2 ** 27 });
      const start = process.memoryUsage.rss();
      const grown = () => (process.memoryUsage.rss() - start) / 2 ** 20;
      const [opened, data, row] = [[], Buffer.alloc(2_200_000, 1), 'x'.repeat(1000)];
      codeOf(() => {
        for (let round = 0; ; round++) {
          const map = new OffHeapMap({ key: lib.u32, value: bytes, memory });
          const rows = new OffHeapArray({ value: lib.chars(1000), memory });
          opened.push(map, rows);
          const value = data.subarray(0, [30, 5000, 70_000, data.length][round % 4]);
          for (let key = 0; key < Math.min(2e6 / value.length, 5000); key++) map.set(key, value);
          for (let index = 0; index < [10, 600, 2200][round % 3]; index++) rows.push(row);
        }
      });
      const full = grown();
      for (const it of opened) it.close();
      return { full, closed: grown() };
    });
    expect(full).toBeGreaterThan(100);
    expect(full).toBeLessThan(128 * 1.05 + 24);
    expect(closed).toBeLessThan(28);
  },
);
