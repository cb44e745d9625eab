import { expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { MiB, partOffsets, SCALE, tempPath } from './support.mjs';

const canCut = process.platform !== 'win32';

async function damageAtRandom({ require, assert }, { path, rounds, parts, canCut }) {
  const fs = require('node:fs');
  const { OffHeapCache, utf8 } = require('offheap-arena/collections');
  const { churn, randomOf, valueFor, versionOf } = require('../collections/cache/values.cjs');
  const byteLimit = 2 ** 20;
  const open = () => OffHeapCache.open(path, { key: utf8, value: utf8, byteLimit });
  const random = randomOf(7);
  let cache = open();
  const fd = fs.openSync(path, 'r+');
  const write = (data, at) => fs.writeSync(fd, data, 0, Math.min(data.length, byteLimit - at), at);
  const read = (at, length) => {
    const data = Buffer.alloc(length);
    return data.subarray(0, fs.readSync(fd, data, 0, length, at));
  };
  const anywhere = () => 512 + random(byteLimit - 512);
  // A part starts with its lock, its state, its tables and its first index pages.
  const nearStart = () => parts[random(6)] + random([200, 8000, 12_000][random(3)]);
  const noise = (length) => Buffer.from(Array.from({ length }, () => random(256)));
  const often = (action) => Array.from({ length: 1 + random(30) }, action);

  let earlier = read(0, byteLimit);
  const harms = [
    () => often(() => write(noise(1), anywhere())),
    () => often(() => write(noise(1 + random(8)), nearStart())),
    () => often(() => write(Uint32Array.of(random(700)), nearStart() & ~3)),
    () => write(noise(random(20_000)), anywhere()),
    () => write(Buffer.alloc(random(200_000), [0, 255][random(2)]), anywhere()),
    () => often(() => write(read(anywhere(), 4096), anywhere())),
    // After a power cut, each page is of some earlier time.
    () => {
      for (let at = 4096; at < byteLimit; at += 4096) {
        if (random(2) === 0) write(earlier.subarray(at, at + 4096), at);
      }
    },
    ...(canCut ? [() => fs.ftruncateSync(fd, anywhere())] : []),
  ];
  let resets = 0;
  for (let round = 0; round < rounds; round++) {
    churn(cache, round, undefined, 150);
    const isOpen = random(2) === 0;
    if (!isOpen) cache.close();
    harms[round % harms.length]();
    if (!isOpen) cache = open();
    for (const [key, value] of cache) versionOf(key, value);
    churn(cache, -round - 2, undefined, 150);
    if (cache.stats().resets > 0) resets++;
    if (round % 3 === 0) earlier = read(0, byteLimit);
  }
  cache.clear();
  for (let key = 0; key < 1000; key++) cache.set(`${key}`, valueFor(key, 0, 500));
  assert.equal([...cache].filter(([key, value]) => versionOf(key, value) === 0).length, 1000);
  return resets;
}

test('whatever happens to the file, a value is whole or absent', async () => {
  const data = { path: tempPath(), rounds: 80 * SCALE, parts: partOffsets(MiB), canCut };
  expect(await inChild(damageAtRandom, { data })).toBeGreaterThan(0);
});

test.runIf(canCut).each([0, 600, 500_000])('openers share a file again that is cut to %i', (cut) =>
  inChild(
    ({ require, assert }, { path, cut }) => {
      const fs = require('node:fs');
      const { OffHeapCache, utf8 } = require('offheap-arena/collections');
      const options = { key: utf8, value: utf8, byteLimit: 2 ** 20 };
      const [busy, idle] = [0, 1].map(() => OffHeapCache.open(path, options));
      const keys = Array.from({ length: 200 }, (_, nth) => `key ${nth}`);
      for (const key of keys) idle.set(key, 'old'.repeat(500));
      fs.truncateSync(path, cut);
      // What is written before the cut is noticed goes with its part.
      for (const key of keys) assert.ok(busy.set(key, 'first'.repeat(300)));
      for (const key of keys) assert.ok(busy.set(key, 'new'));
      assert.deepEqual(new Set(keys.map((key) => idle.get(key))), new Set(['new']));
      assert.deepEqual([idle.size, fs.statSync(path).size], [200, 2 ** 20]);
    },
    { data: { path: tempPath(), cut } },
  ),
);

test.runIf(canCut)('a file that becomes something else while open is left alone', () =>
  inChild(
    async ({ require, assert, codeOf, sleep }, path) => {
      const fs = require('node:fs');
      const { OffHeapCache, json, utf8 } = require('offheap-arena/collections');
      const cache = OffHeapCache.open(path, { key: utf8, value: json, byteLimit: 2 ** 20 });
      cache.set('key', 1);
      const notes = 'notes '.repeat(200_000);
      fs.writeFileSync(path, notes);
      assert.deepEqual([cache.get('key'), cache.set('key', 2), [...cache]], [undefined, false, []]);
      assert.equal(
        codeOf(() => cache.increment('key')),
        'ERR_OFFHEAP_INVALID_FILE',
      );
      assert.ok(fs.readFileSync(path, 'utf8') === notes);
      fs.rmSync(path);
      while (!cache.set('key', 3)) await sleep(50);
    },
    { data: tempPath() },
  ),
);
