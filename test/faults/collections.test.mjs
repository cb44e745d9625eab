import { join } from 'node:path';
import { expect, test } from 'vitest';
import { canFailAllocations, inFaultyChild } from '../support/faults.mjs';
import { tempFolder } from '../support/machine.mjs';

async function failEach({ lib, require, assert, failEachAllocation }, path) {
  const { OffHeapArray, OffHeapMap, utf8 } = require('offheap-arena/collections');
  const tracker = lib.ResourceTracker.getInstance();
  tracker.enabled = true;
  const memory = new lib.MemoryManager({ byteSize: 2 ** 30 });
  const types = { key: lib.u32, value: utf8 };
  /** Each collection beside what it must hold. A model changes only once the collection has. */
  const pairs = [];

  function useMap(options, count) {
    const [map, model] = [new OffHeapMap({ ...types, memory, ...options }), new Map()];
    pairs.push([map, model]);
    const set = (key, size) => [map, model].forEach((it) => it.set(key, 'x'.repeat(size)));
    for (let key = 0; key < count; key++) set(key, key);
    for (let key = 0; key < count; key += 2) set(key, key === 0 ? 70_000 : 100);
    for (let key = 3; key < count; key++) [map, model].forEach((it) => it.delete(key));
    return [map, set];
  }
  function useArray(value, item) {
    const [rows, model] = [new OffHeapArray({ value, memory }), []];
    pairs.push([rows, model]);
    while (model.length < 40) [rows, model].forEach((it) => it.push(item));
  }
  const scenarios = {
    map: () => useMap({}, 30),
    sharedMap: () => useMap({ shared: true, byteLimit: 2 ** 24 }, 6),
    fixedArray: () => useArray(lib.chars(100), 'text'),
    variableArray: () => useArray(utf8, 'text'),
    async saveAndLoad() {
      const [map, set] = useMap({}, 3);
      const saved = new Map(map);
      const saving = map.save(path);
      await Promise.all([saving, (async () => set(1, 9))()]).finally(() => saving.catch(() => {}));
      pairs.push([await OffHeapMap.load(path, { ...types, memory }), saved]);
    },
  };

  const failed = {};
  for (const [name, scenario] of Object.entries(scenarios)) {
    failed[name] = 0;
    await failEachAllocation(scenario, (error, nth) => {
      const where = `${name}, allocation ${nth}`;
      if (error) assert.equal(error.code, 'ERR_OFFHEAP_OUT_OF_MEMORY', `${where}: ${error.stack}`);
      if (error) failed[name]++;
      for (const [it, model] of pairs.splice(0)) {
        assert.deepEqual(model instanceof Map ? new Map(it) : [...it], model, where);
        it.close();
      }
      assert.deepEqual([memory.holders(), tracker.activeAllocations()], [[], []], where);
      assert.equal(lib.memoryUsage().liveBytes, 0, where);
    });
  }
  return failed;
}

test.runIf(canFailAllocations)('a failed allocation leaves a collection as it was', async () => {
  const refusals = await inFaultyChild(failEach, { data: join(tempFolder(), 'saved') });
  expect(Object.keys(refusals)).toHaveLength(5);
  for (const count of Object.values(refusals)) expect(count).toBeGreaterThan(3);
});

async function failTransfers({ lib, require, assert, failEachTransfer, openFilesIn }, folder) {
  const { readdirSync } = require('node:fs');
  const { OffHeapMap, utf8 } = require('offheap-arena/collections');
  const [path, types] = [`${folder}/saved`, { key: lib.u8, value: utf8 }];
  const map = new OffHeapMap(types, [[0, 'old']]);
  const load = async () => {
    const loaded = await OffHeapMap.load(path, types);
    const value = loaded.get(0);
    loaded.close();
    return value;
  };
  const codes = {};
  const sweep = (fault, attempt, check) =>
    failEachTransfer(fault, attempt, async (error) => {
      if (error) (codes[fault] ??= new Set()).add(error.code);
      await check?.(error);
      assert.deepEqual([readdirSync(folder), openFilesIn(folder)], [['saved'], []]);
    });

  await map.save(path);
  const value = 'new'.repeat(100_000);
  map.set(0, value);
  const checkFile = async (error) => assert.ok((await load()) === (error ? 'old' : value));
  for (const fault of ['ENOSPC', 'EINTR', 'half done'])
    await sweep(fault, () => map.save(path), checkFile);
  for (const fault of ['EIO', 'EINTR', 'half done', 'end of file', 'flipped bit']) {
    await sweep(fault, async () => assert.ok((await load()) === value));
  }
  return Object.fromEntries(Object.entries(codes).map(([fault, set]) => [fault, [...set]]));
}

test.runIf(canFailAllocations)(
  'a failed write keeps the old file, and a failed read is an error',
  async () => {
    expect(await inFaultyChild(failTransfers, { data: tempFolder() })).toEqual({
      ENOSPC: ['ENOSPC'],
      EIO: ['EIO'],
      'end of file': ['ERR_OFFHEAP_INVALID_FILE'],
      'flipped bit': ['ERR_OFFHEAP_INVALID_FILE'],
    });
  },
);
