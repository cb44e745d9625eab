import { join } from 'node:path';
import { i32, u32 } from 'offheap-arena';
import { OffHeapMap, OffHeapSet, utf8 } from 'offheap-arena/collections';
import { expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { tempFolder } from '../../support/machine.mjs';
import { owned, scale } from './support.mjs';

test('attach returns the same map, and refuses other types and stale handles', () => {
  const types = { key: utf8, value: u32 };
  const map = owned(new OffHeapMap({ ...types, shared: true }));
  const handle = structuredClone(map.share());
  expect(OffHeapMap.attach(handle, types)).toBe(map);
  expect(() => OffHeapMap.attach(handle, { ...types, value: i32 })).toThrowCode(
    'INVALID_ARGUMENT',
    /utf8,u32/,
  );
  expect(() => OffHeapSet.attach(handle, { key: utf8 })).toThrowCode('INVALID_ARGUMENT');
  const disguised = { ...handle, type: 'OffHeapSet' };
  expect(() => OffHeapSet.attach(disguised, { key: utf8 })).toThrowCode('INVALID_ARGUMENT');
  expect(() => OffHeapMap.attach({ ...handle, token: 1 }, types)).toThrowCode('CLOSED');
  map.close();
  expect(() => OffHeapMap.attach(handle, types)).toThrowCode('CLOSED');
});

test('racing threads lose no update, and one of them wins each key', async () => {
  const count = 5000 * scale;
  const outcome = await inChild(
    async ({ lib, require, inWorker }, count) => {
      const { OffHeapMap, OffHeapSet, utf8 } = require('offheap-arena/collections');
      const counts = new OffHeapMap({ key: utf8, value: lib.u32, shared: true });
      const seen = new OffHeapSet({ key: lib.u32, shared: true });
      async function race({ lib, require, sleep }, { counts: first, seen: second, count, id }) {
        const { OffHeapMap, OffHeapSet, utf8 } = require('offheap-arena/collections');
        const counts = OffHeapMap.attach(first, { key: utf8, value: lib.u32 });
        const seen = OffHeapSet.attach(second, { key: lib.u32 });
        for (counts.increment('ready'); counts.get('ready') < 3;) await sleep(0);
        const wins = { added: 0, inserted: 0 };
        for (let step = 0; step < count; step++) {
          counts.increment('incremented');
          let old;
          do old = counts.get('swapped');
          while (!counts.compareAndSet('swapped', old, (old ?? 0) + 1));
          if (seen.tryAdd(step)) wins.added++;
          if (counts.getOrInsert(`owner ${step}`, id) === id) wins.inserted++;
        }
        return wins;
      }
      const data = { counts: counts.share(), seen: seen.share(), count };
      const wins = await Promise.all([0, 1, 2].map((id) => inWorker(race, { ...data, id })));
      const sum = (name) => wins.reduce((total, it) => total + it[name], 0);
      return [
        counts.get('incremented'),
        counts.get('swapped'),
        sum('added'),
        sum('inserted'),
        seen.size,
      ];
    },
    { data: count },
  );
  expect(outcome).toEqual([3 * count, 3 * count, count, count, count]);
});

async function terminateWriters({ lib, require, assert, startWorker, once, sleep }, data) {
  const { OffHeapMap, utf8 } = require('offheap-arena/collections');
  const types = { key: lib.u32, value: utf8 };
  const map = new OffHeapMap({ ...types, shared: true, byteLimit: 2 ** 26 });
  const STAYING = 1000;
  for (let key = 0; key < STAYING; key++) map.set(key, '');

  // Every value is one letter, repeated a number of times that the letter decides.
  async function write({ lib, require, parentPort }, { handle, seed, path }) {
    const { OffHeapMap, utf8 } = require('offheap-arena/collections');
    const map = OffHeapMap.attach(handle, { key: lib.u32, value: utf8 });
    parentPort.postMessage('started');
    for (let step = 1, state = seed; ; step++) {
      state = (state * 48_271) % 2_147_483_647;
      const [key, letter] = [state % 6000, (state >> 13) % 26];
      if (key >= 1000 && letter % 2 === 0) map.delete(key);
      else map.set(key, String.fromCharCode(97 + letter).repeat(letter * letter));
      if (step % 3000 === 100) void map.save(path);
      if (step % 9000 === 0) await map.save(path);
    }
  }

  function check(entries) {
    const staying = [];
    for (const [key, value] of entries) {
      if (key < STAYING) staying.push(key);
      if (value) assert.equal(value, value[0].repeat((value.charCodeAt(0) - 97) ** 2));
    }
    assert.deepEqual([staying.length, new Set(staying).size], [STAYING, STAYING]);
  }

  await map.save(data.path);
  for (let round = 0; round < data.rounds; round++) {
    const start = (seed) => startWorker(write, { handle: map.share(), seed, path: data.path });
    const workers = [start(2 * round + 1), start(2 * round + 2)];
    await Promise.all(workers.map((worker) => once(worker, 'message')));
    for (const worker of workers) {
      check(map);
      await sleep((round * 7) % 23);
      await worker.terminate();
    }
    const saved = await OffHeapMap.load(data.path, types);
    check(saved);
    saved.close();
  }
  assert.equal([...map.keys()].length, map.size);
  map.close();
  return [lib.memoryUsage().liveBytes, require('node:fs').readdirSync(data.folder)];
}

test('iterators and saves see whole entries once, while writers run and are terminated', async () => {
  const folder = tempFolder();
  const data = { folder, path: join(folder, 'saved'), rounds: 3 * scale };
  expect(await inChild(terminateWriters, { data })).toEqual([0, ['saved']]);
});

test('a save never makes a full map refuse the overwrites of racing threads', async () => {
  const refusals = await inChild(
    async ({ lib, require, startWorker, once, codeOf }, { path, rounds }) => {
      const { OffHeapMap } = require('offheap-arena/collections');
      const map = new OffHeapMap({
        key: lib.u32,
        value: lib.f64,
        shared: true,
        byteLimit: 2 ** 21,
      });
      for (let key = 0; codeOf(() => map.set(key, 0)) === undefined;) key++;
      function overwrite({ lib, require, parentPort, codeOf }, { handle, stop }) {
        const { OffHeapMap } = require('offheap-arena/collections');
        const map = OffHeapMap.attach(handle, { key: lib.u32, value: lib.f64 });
        const { size } = map;
        let refusals = 0;
        parentPort.postMessage('started');
        for (let step = 0; Atomics.load(stop, 0) === 0; step++) {
          if (codeOf(() => map.set((step * 7919) % size, step))) refusals++;
        }
        return refusals;
      }
      const stop = new Int32Array(new SharedArrayBuffer(4));
      const workers = [0, 1].map(() => startWorker(overwrite, { handle: map.share(), stop }));
      const messages = () => Promise.all(workers.map((worker) => once(worker, 'message')));
      await messages();
      for (let round = 0; round < rounds; round++) await map.save(path);
      Atomics.store(stop, 0, 1);
      return (await messages()).flat();
    },
    { data: { path: join(tempFolder(), 'saved'), rounds: 20 * scale } },
  );
  expect(refusals).toEqual([0, 0]);
});

test('any thread closes a map for all, which frees it and refunds its budget', async () => {
  const outcome = await inChild(
    async ({ lib, require, startWorker, inWorker, once, codeOf, sleep }) => {
      const { OffHeapSet } = require('offheap-arena/collections');
      const memory = new lib.MemoryManager({ byteSize: 2 ** 30 });
      const set = new OffHeapSet({ key: lib.u32, shared: true, byteLimit: 2 ** 30, memory });
      const writer = startWorker(({ lib, require, codeOf, parentPort }, handle) => {
        const set = require('offheap-arena/collections').OffHeapSet.attach(handle, {
          key: lib.u32,
        });
        parentPort.postMessage('started');
        return codeOf(() => {
          for (let key = 0; ; key++) set.add(key % 1e5);
        });
      }, set.share());
      await once(writer, 'message');
      const ending = once(writer, 'message');
      await inWorker(({ lib, require }, handle) => {
        require('offheap-arena/collections').OffHeapSet.attach(handle, { key: lib.u32 }).close();
      }, set.share());
      while (memory.holders().length > 0) await sleep(1);
      return [...(await ending), codeOf(() => set.has(1)), lib.memoryUsage().liveBytes];
    },
  );
  expect(outcome).toEqual(['ERR_OFFHEAP_CLOSED', 'ERR_OFFHEAP_CLOSED', 0]);
});
