import assert from 'node:assert/strict';
import { f64, MemoryManager, u32, u64 } from 'offheap-arena';
import { OffHeapMap, OffHeapSet, utf8 } from 'offheap-arena/collections';
import { expect, test } from 'vitest';
import { owned, randomOf, scale } from './support.mjs';

const text = (length, mark) => `${mark}é`.padEnd(length, 'x').slice(0, length);

const PROFILES = {
  'fixed sizes': { key: u32, value: f64, keyOf: (n) => n, valueOf: (random) => random(1e9) / 8 },
  'short text': { keyOf: String, valueOf: (random) => text(random(14), random(1e6)) },
  'sizes around the width of a length': {
    keyOf: (n) => (n === 0 ? '' : `${n}:`.padEnd(120 + (n % 16), 'k')),
    valueOf: (random) => text([0, 5, 6, 7, 126, 127, 128, 300][random(8)], random(1e6)),
  },
  'a few very large items': {
    keyOf: (n) => `${n}:`.padEnd(n % 701 === 700 ? 2_200_000 : 0, 'k'),
    valueOf: (random) => text(random(60) === 0 ? 60_000 + random(12_000) : random(40), random(1e6)),
  },
};

/** Gives both maps the same calls, in phases that grow, churn and drain them, with iterators open. */
function runAgainstMap(map, { keyOf, valueOf }, random, steps) {
  const model = new Map();
  const iterators = [];
  let [keyCount, writes] = [10, 50];
  for (let step = 0; step < steps; step++) {
    if (step % 3000 === 0) {
      [keyCount, writes] = [[5, 80, 1500][random(3)], [8, 45, 75][random(3)]];
      assert.deepEqual([...map], [...model]);
    }
    const key = keyOf(random(keyCount));
    const choice = random(100);
    if (choice < writes) {
      const value = valueOf(random);
      map.set(key, value);
      model.set(key, value);
    } else if (choice < 78) {
      const victim = random(8) === 0 ? (model.keys().next().value ?? key) : key;
      assert.equal(map.delete(victim), model.delete(victim));
    } else if (choice < 86) {
      assert.equal(map.get(key), model.get(key));
      assert.equal(map.has(key), model.has(key));
    } else if (choice < 99) {
      const kind = ['keys', 'values', 'entries'][random(3)];
      const place = random(4);
      const [ours, theirs] = (iterators[place] ??= [map[kind](), model[kind]()]);
      const result = theirs.next();
      assert.deepEqual(ours.next(), result);
      if (result.done && random(3) === 0) iterators[place] = undefined;
    } else if (random(150) === 0) {
      map.clear();
      model.clear();
    }
    assert.equal(map.size, model.size);
  }
  assert.deepEqual([...map], [...model]);
}

test.each(Object.keys(PROFILES))('a map of %s does what a Map does', (name) => {
  const { key = utf8, value = utf8, ...profile } = PROFILES[name];
  runAgainstMap(
    owned(new OffHeapMap({ key, value })),
    profile,
    randomOf(name.length),
    36_000 * scale,
  );
});

test('so does a map on a budget, which is charged for just what the map holds', () => {
  const memory = new MemoryManager({ byteSize: 2 ** 26 });
  const map = new OffHeapMap({ key: utf8, value: utf8, memory });
  runAgainstMap(map, PROFILES['a few very large items'], randomOf(7), 20_000 * scale);
  expect(memory.byteSize - memory.availableBytes).toBe(map.stats().byteSize);
  map.close();
  expect(memory.availableBytes).toBe(memory.byteSize);
});

test('a set does what a Set does', () => {
  const [set, model, random] = [owned(new OffHeapSet({ key: u64 })), new Set(), randomOf(1)];
  let [ours, theirs] = [set.entries(), model.entries()];
  for (let step = 0; step < 40_000 * scale; step++) {
    const key = BigInt(random(2000)) << 52n;
    if (random(100) < (step % 10_000 < 5000 ? 70 : 10)) {
      assert.equal(set.tryAdd(key), !model.has(key));
      model.add(key);
    } else {
      assert.equal(set.delete(key), model.delete(key));
    }
    if (step % 5 > 0) continue;
    const result = theirs.next();
    assert.deepEqual(ours.next(), result);
    if (result.done) [ours, theirs] = [set.entries(), model.entries()];
  }
  expect([...set]).toEqual([...model]);
});

test('a map stays right while its index splits and merges, and shrinks as it empties', () => {
  const count = 600_000;
  const map = owned(new OffHeapMap({ key: u32, value: u32 }));
  for (let key = 0; key < count; key++) map.set(key, key + 1);
  const full = map.stats().byteSize;
  const iterator = map.keys();
  for (let key = 0; key < count; key++) {
    const scattered = (key * 7919) % count;
    if (map.get(scattered) !== scattered + 1) assert.fail(`lost ${scattered}`);
    if (scattered % 1000 !== 0 && !map.delete(scattered)) assert.fail(`lost ${scattered}`);
  }
  expect([...iterator]).toEqual(Array.from({ length: 600 }, (_, index) => index * 1000));
  expect(map.stats().byteSize).toBeLessThan(full / 100);
  for (const key of map.keys()) assert.ok(map.delete(key));
  expect([map.size, map.stats().byteSize]).toEqual([0, 0]);
});

test('overwrites whose sizes drift leave a map within twice the size of a fresh copy', () => {
  const [types, random] = [{ key: u32, value: utf8 }, randomOf(2)];
  const map = owned(new OffHeapMap(types));
  for (const size of [20, 60, 200, 90, 10, 150]) {
    for (let step = 0; step < 40_000; step++) {
      if (random(10) === 0) map.delete(random(10_000));
      else map.set(random(10_000), 'x'.repeat(size + random(size)));
    }
    const fresh = owned(new OffHeapMap(types, map));
    expect(map.stats().byteSize).toBeLessThan(2 * fresh.stats().byteSize);
  }
});
