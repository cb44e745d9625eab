import { MemoryManager, u32 } from 'offheap-arena';
import { describe, expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { canMeasureRss } from '../../support/machine.mjs';
import { bytes, cacheOf, KiB, KINDS, MiB, randomOf, SCALE, valueFor } from './support.mjs';

/** Runs random operations against a Map. With `isLossy`, the cache may lack what the Map has. */
function compare(cache, { keyCount, lengthOf, isLossy, steps, between }) {
  const random = randomOf(keyCount);
  const model = new Map();
  for (let step = 0; step < steps * SCALE; step++) {
    const number = random(1 + random(keyCount));
    const key = `k${number}`.padEnd(number % 50 === 7 ? 700 : 0, '.');
    const choice = random(10);
    if (choice < 5) {
      const value = valueFor(key, step, lengthOf(random, step));
      if (cache.set(key, value, random(4) === 0 ? 3e6 : Infinity)) model.set(key, value);
      else if (between === undefined) throw new Error(`step ${step} was refused`);
      else model.delete(key);
    }
    const found = cache.get(key);
    const isExcused = isLossy && choice >= 5 && found === undefined;
    if (found !== model.get(key) && !isExcused) throw new Error(`step ${step} read ${found}`);
    if (choice === 9) {
      if (cache.delete(key) !== (found !== undefined)) throw new Error(`step ${step} misdeleted`);
      model.delete(key);
    }
    between?.(random);
  }
  const entries = [...cache];
  expect(entries.filter(([key, value]) => model.get(key) !== value)).toEqual([]);
  expect([entries.length, new Map(entries).size]).toEqual([cache.size, cache.size]);
  expect(cache.stats().resets).toBe(0);
  return model;
}

const drifting = (random, step) => random([30, 300, 20_000, 60][(step >> 12) % 4]);

describe.each(KINDS)('a %s cache', (kind) => {
  test('loses nothing while its entries fit, however often they are replaced', () => {
    const cache = cacheOf(kind);
    const lengthOf = (random) => random(1500);
    const model = compare(cache, { keyCount: 3000, lengthOf, steps: 30_000 });
    expect(cache.stats()).toMatchObject({ size: model.size, evictions: 0 });
  });

  test('returns the last value or none while it evicts', () => {
    const cache = cacheOf(kind, { byteLimit: kind === 'shared' ? 4 * MiB : 256 * KiB });
    compare(cache, { keyCount: 20_000, lengthOf: drifting, isLossy: true, steps: 30_000 });
    expect(cache.stats().evictions).toBeGreaterThan(1000);
  });

  test('stays full as sizes drift', () => {
    const byteLimit = 4 * MiB;
    const cache = cacheOf(kind, { key: u32, value: bytes, byteLimit });
    let key = 0;
    for (const size of [60, 30_000, 1000, 60]) {
      const value = Buffer.alloc(size);
      for (let written = 0; written < 1.2 * byteLimit; written += size) cache.set(key++, value);
      expect(cache.size * (size + 4)).toBeGreaterThan(0.75 * byteLimit);
      expect(cache.stats().byteSize).toBeLessThanOrEqual(byteLimit);
    }
  });

  test('keeps the keys in use through a scan', () => {
    const cache = cacheOf(kind, { key: u32 });
    const value = 'x'.repeat(400);
    const hot = Array.from({ length: 4000 }, (_, key) => key);
    for (const key of hot) cache.set(key, value);
    for (const key of hot) cache.get(key);
    for (let key = 10_000; key < 50_000; key++) cache.set(key, value);
    expect(hot.filter((key) => !cache.has(key))).toEqual([]);
  });

  test('yields each lasting key once while the index grows and shrinks', () => {
    const cache = cacheOf(kind, { key: u32, value: u32 });
    for (let key = 0; key < 3000; key++) cache.set(key, key);
    const seen = [];
    let extra = 10_000;
    for (const key of cache.keys()) {
      if (key >= 3000) continue;
      seen.push(key);
      cache.delete(key);
      for (let i = 0; i < 10; i++) {
        if (seen.length < 1500) cache.set(extra++, 0);
        else cache.delete(--extra);
      }
    }
    expect(seen.sort((a, b) => a - b)).toEqual(Array.from({ length: 3000 }, (_, key) => key));
  });
});

test('yields every entry of a cache that takes several passes', () => {
  const cache = cacheOf('local', { key: u32, value: u32, byteLimit: 8 * MiB });
  const count = 140_000;
  for (let key = 0; key < count; key++) cache.set(key, key + 1);
  const seen = new Uint8Array(count);
  for (const [key, value] of cache) seen[key] += value - key;
  expect(seen.every((times) => times === 1)).toBe(true);
});

test('a few entries that are replaced for ever take little memory', () => {
  const cache = cacheOf('local', { key: u32, byteLimit: 16 * MiB });
  for (let step = 0; step < 30_000; step++) cache.set(step % 100, 'x'.repeat(step % 997));
  expect(cache.stats().byteSize).toBeLessThan(MiB);
});

test.each(['local', 'shared'])('a %s cache stays right as its manager takes memory', (kind) => {
  const memory = new MemoryManager({ byteSize: 4 * MiB });
  const cache = cacheOf(kind, { memory });
  const between = (random) => {
    if (random(300) > 0) return;
    memory.unreserve('other');
    memory.reserve('other', random(4 * MiB));
  };
  compare(cache, { keyCount: 20_000, lengthOf: drifting, isLossy: true, steps: 30_000, between });
  memory.unreserve('other');
  expect(memory.availableBytes + cache.stats().byteSize).toBe(4 * MiB);
});

test.runIf(canMeasureRss)('RSS stays within the limit, and falls at clear and close', async () => {
  const grown = await inChild(({ require }) => {
    const { OffHeapCache, bytes } = require('offheap-arena/collections');
    const { u32 } = require('offheap-arena');
    const cache = new OffHeapCache({ key: u32, value: bytes, byteLimit: 64 * 2 ** 20 });
    const values = [300, 2 ** 20, 5000].map((size) => Buffer.alloc(size, 1));
    let key = 0;
    const fill = (value) => {
      for (let written = 0; written < 80 * 2 ** 20; written += value.length)
        cache.set(key++, value);
    };
    const steps = [() => values.forEach(fill), () => cache.clear(), () => fill(values[1])];
    const before = process.memoryUsage.rss();
    return [...steps, () => cache.close()].map((step) => {
      step();
      return Math.round((process.memoryUsage.rss() - before) / 2 ** 20);
    });
  });
  // What is left after clear() is the compiler's and the heap's.
  const [full, cleared, refilled, closed] = grown;
  expect(Math.max(cleared, closed)).toBeLessThan(20);
  expect(Math.max(full - cleared, refilled - closed)).toBeLessThanOrEqual(66);
  expect(refilled - closed).toBeGreaterThan(56);
});
