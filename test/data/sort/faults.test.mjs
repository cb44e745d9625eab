import {
  closeSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  truncateSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { MemoryManager, struct, u32 } from 'offheap-arena';
import { sort } from 'offheap-arena/data';
import { describe, expect, test } from 'vitest';
import { inChild, runChild } from '../../support/child.mjs';
import { canFailAllocations, inFaultyChild } from '../../support/faults.mjs';
import { tempFolder } from '../../support/machine.mjs';
import { openFilesIn } from '../../support/tools.cjs';
import { KiB, times } from '../support/records.mjs';

const Row = struct({ key: u32 });
const rows = times(60_000, (at) => ({ key: (at * 7919) % 60_000 }));
const options = { schema: Row, by: 'key', memory: 256 * KiB };

/** Gives, for each fault and scenario, how many calls went wrong and the errors that came of it. */
async function failInTurn(tools, { tempDir, faults }) {
  const { lib, assert, require } = tools;
  const { bytes, schema, sort, NormalizedKeySorter } = require('offheap-arena/data');
  const memory = new lib.MemoryManager({ byteSize: 2 ** 18 });
  const Blob = schema({ key: lib.u32, blob: bytes });
  const blobs = [5, 2, 7, 0, 3, 8, 1, 6, 4].map((key) => ({
    key,
    blob: Buffer.alloc(70_000, key),
  }));
  const expected = blobs.toSorted((a, b) => a.key - b.key);
  const arena = lib.Arena.ofConfined();
  const words = arena.allocate(4 * 70_000);
  for (let at = 0; at < 70_000; at++) words.setUint32(4 * at, (at * 7919) % 70_000);
  const pages = [arena.allocate(4096), arena.allocate(4096)];

  const scenarios = {
    async 'merge in passes'() {
      const result = sort(blobs, { schema: Blob, by: 'key', memory, tempDir });
      assert.deepEqual(await result.toArray(), expected);
      assert(result.stats.mergePasses > 1);
    },
    async 'on threads'() {
      const options = { schema: lib.struct({ key: lib.u32 }), by: 'key', threads: 2 };
      let next = 0;
      for await (const part of sort(words, options).segments()) {
        assert(part.asTypedArray(Uint32Array).every((key) => key === next++));
      }
      assert.equal(next, 70_000);
    },
    async 'in pages'() {
      const sorter = new NormalizedKeySorter({ schema: Blob, by: 'key', pages });
      for (const key of [2, 1]) sorter.write({ key, blob: Buffer.of(key) });
      await sorter.sort();
      assert.equal(sorter.get(0).key, 1);
    },
  };

  const { liveBytes } = lib.memoryUsage();
  const outcomes = {};
  for (const fault of faults) {
    const names = fault === 'memory' ? Object.keys(scenarios) : ['merge in passes'];
    for (const name of names) {
      const errors = [];
      const check = (error, nth) => {
        if (error) errors.push([error.code ?? error.stack, error.cause?.code].join(' ').trim());
        assert.deepEqual(memory.holders(), [], `${name}, ${nth}`);
        assert.equal(lib.memoryUsage().liveBytes, liveBytes, `${name}, ${nth}`);
        assert.deepEqual(tools.openFilesIn(tempDir), [], `${name}, ${nth}`);
      };
      const calls = await (fault === 'memory'
        ? tools.failEachAllocation(scenarios[name], check)
        : tools.failEachTransfer(fault, scenarios[name], check));
      const key = fault === 'memory' ? name : fault;
      outcomes[key] = { calls, survived: calls - errors.length, errors: [...new Set(errors)] };
    }
  }
  return outcomes;
}

describe.runIf(canFailAllocations)('one call after another goes wrong, and nothing leaks', () => {
  const outcomesOf = (faults) =>
    inFaultyChild(failInTurn, { data: { tempDir: tempFolder(), faults } });

  test('a failed allocation is a coded error', async () => {
    const outcomes = Object.values(await outcomesOf(['memory']));
    expect(outcomes).toHaveLength(3);
    for (const { calls, errors } of outcomes) {
      expect(calls).toBeGreaterThan(5);
      expect(errors).toEqual(['ERR_OFFHEAP_OUT_OF_MEMORY']);
    }
  });

  test('a failed or damaged transfer is an error, and a transient one is not', async () => {
    const failed = (code) => ({ survived: 0, errors: [`ERR_OFFHEAP_SPILL ${code}`] });
    const expected = {
      ENOSPC: failed('ENOSPC'),
      'end of file': failed('EIO'),
      'flipped bit': failed('EIO'),
      EAGAIN: { errors: [] },
      'half done': { errors: [] },
    };
    const outcomes = await outcomesOf(Object.keys(expected));
    expect(outcomes).toMatchObject(expected);
    for (const { calls } of Object.values(outcomes)) expect(calls).toBeGreaterThan(40);
  });
});

test('a missing folder is an error only if the sort has to spill', async () => {
  const tempDir = join(tempFolder(), 'missing');
  const error = await sort(rows, { ...options, tempDir })
    .toArray()
    .catch((it) => it);
  expect(error).toThrowCode('SPILL', /Cannot open the spill file in .*missing.*set tempDir/);
  expect(error.cause.code).toBe('ENOENT');
  expect(await sort(rows.slice(0, 10), { ...options, tempDir }).toArray()).toHaveLength(10);
});

describe.runIf(process.platform === 'linux')('the spill file', () => {
  const damages = {
    'cut short': (file) => truncateSync(file, statSync(file).size - 1),
    overwritten(file) {
      const fd = openSync(file, 'r+');
      writeSync(fd, Buffer.of(readFileSync(file)[20_000] ^ 1), 0, 1, 20_000);
      closeSync(fd);
    },
  };

  test.each(Object.keys(damages))('is found to be %s', async (name) => {
    const tempDir = tempFolder();
    const memory = new MemoryManager({ byteSize: 256 * KiB });
    let damage = damages[name];
    const onProgress = ({ inputRecords, spilledBytes }) => {
      if (inputRecords < rows.length || spilledBytes < rows.length * Row.byteSize) return;
      damage(openFilesIn(tempDir)[0]);
      damage = () => {};
    };
    const result = sort(rows, { ...options, memory, tempDir, onProgress });
    await expect(result.toArray()).rejects.toThrowCode('SPILL', /damaged or cut short/);
    expect(openFilesIn(tempDir)).toEqual([]);
    memory.assertEmpty();
  });

  test('is one file that has no name and is private', async () => {
    const tempDir = tempFolder();
    const batches = sort(rows, { ...options, tempDir }).batches();
    await batches.next();
    expect(openFilesIn(tempDir).map((file) => statSync(file).mode & 0o777)).toEqual([0o600]);
    expect(readdirSync(tempDir)).toEqual([]);
    await batches.return();
    expect(openFilesIn(tempDir)).toEqual([]);
  });
});

/** Sorts without end, and calls `onSpill` whenever more has been spilled. */
function sortForever({ lib, require }, { tempDir, onSpill }) {
  function* endless() {
    for (let key = 0; ; key++) yield { key: (key * 7919) % 1_000_003 };
  }
  const act = {
    kill: () => process.kill(process.pid, 'SIGKILL'),
    exit: () => setImmediate(() => process.exit(7)),
  }[onSpill];
  const onProgress = ({ spilledBytes }) => spilledBytes > 0 && act();
  const options = { schema: lib.struct({ key: lib.u32 }), by: 'key', memory: 2 ** 20 };
  return require('offheap-arena/data')
    .sort(endless(), { ...options, tempDir, onProgress })
    .toArray();
}

test.each(['kill', 'exit'])('nothing is left on disk after a %s', async (onSpill) => {
  const tempDir = tempFolder();
  const { status, stderr } = await runChild(sortForever, { data: { tempDir, onSpill } });
  expect({ hasExited: status === 7, stderr }).toEqual({
    hasExited: onSpill === 'exit',
    stderr: '',
  });
  expect(readdirSync(tempDir)).toEqual([]);
});

test('a segment whose keys change during the sort still gives each record once', async () => {
  const outcomes = await inChild(async ({ lib, require }) => {
    const { sort } = require('offheap-arena/data');
    const count = 2 ** 19;
    const Pair = lib.struct({ key: lib.u32, id: lib.u32 });
    const arena = lib.Arena.ofConfined();
    const segment = arena.allocate(Pair, count);
    const input = segment.asTypedArray(Uint32Array);
    const outcomes = [];
    for (let round = 0; round < 5; round++) {
      for (let id = 0; id < count; id++) input.set([Math.imul(id, 0x9e3779b1), id], 2 * id);
      // The keys crowd into the last bucket, which has no room for them.
      let at = 0;
      let writer = setImmediate(function write() {
        for (let step = 0; step < 500; step++) input[2 * (at++ % count)] = ~(at % 1000);
        writer = setImmediate(write);
      });
      const ids = [];
      for await (const part of sort(segment, { schema: Pair, by: 'key' }).segments()) {
        for (let offset = 4; offset < part.byteSize; offset += 8) ids.push(part.getUint32(offset));
      }
      clearImmediate(writer);
      outcomes.push([ids.length, new Set(ids).size]);
    }
    arena.close();
    return outcomes;
  });
  expect(outcomes).toEqual(times(5, () => [2 ** 19, 2 ** 19]));
});

test('a worker can be terminated at any stage of a sort', async () => {
  const leftOver = await inChild(
    async ({ lib, startWorker, once, openFilesIn }, tempDir) => {
      async function sortAndTell({ lib, require, parentPort }, { tempDir, stopAt }) {
        const words = lib.Arena.ofConfined().allocate(4 * 300_000);
        for (let at = 0; at < 300_000; at++) words.setUint32(4 * at, Math.imul(at, 0x9e3779b1));
        let reports = 0;
        const onProgress = () => ++reports === stopAt && parentPort.postMessage('now');
        const options = { schema: lib.struct({ key: lib.u32 }), by: 'key', memory: 1_500_000 };
        const { sort } = require('offheap-arena/data');
        for (;;) await sort(words, { ...options, threads: 2, tempDir, onProgress }).toArray();
      }
      for (const stopAt of [1, 3, 4, 5]) {
        const worker = startWorker(sortAndTell, { tempDir, stopAt });
        await once(worker, 'message');
        await worker.terminate();
      }
      const files = process.platform === 'linux' ? openFilesIn(tempDir) : [];
      return { files, liveBytes: lib.memoryUsage().liveBytes };
    },
    { data: tempFolder() },
  );
  expect(leftOver).toEqual({ files: [], liveBytes: 0 });
});
