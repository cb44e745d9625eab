import { join } from 'node:path';
import { chars, MemoryManager, struct, u32 } from 'offheap-arena';
import { hashJoin } from 'offheap-arena/data';
import { describe, expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { canFailAllocations, inFaultyChild } from '../../support/faults.mjs';
import { tempFolder } from '../../support/machine.mjs';
import { times } from '../support/records.mjs';
import { MIN_BUDGET } from './support.mjs';

/** Gives how many calls went wrong in turn, how many of those did no harm, and the errors. */
async function failInTurn(tools, { tempDir, fault, scenario }) {
  const { lib, assert, require } = tools;
  const { bytes, DataBuffer, hashJoin, schema } = require('offheap-arena/data');
  const memory = new lib.MemoryManager({ byteSize: 2 ** 18 });
  const Blob = schema({ key: lib.u32, blob: bytes });
  const blobs = (keys, size) => ({
    source: keys.map((key) => ({ key, blob: Buffer.alloc(size, key) })),
    schema: Blob,
    key: 'key',
  });
  const arena = lib.Arena.ofConfined();
  const Wide = lib.struct({ key: lib.u32, pad: lib.chars(2 ** 14) });
  const wide = { source: arena.allocate(Wide, 10), schema: Wide, key: 'key' };

  const attempt = {
    async spill() {
      const right = blobs([...Array(8).fill(1), 2, 3], 30_000);
      const result = hashJoin(blobs([1, 2, 4], 9), right, { type: 'full', memory, tempDir });
      const rows = await result.toArray();
      for (const { key, blob } of rows.flat().filter(Boolean))
        assert(blob.every((it) => it === key));
      const keys = rows.map((row) => row.map((it) => it?.key).join()).sort();
      assert.deepEqual(keys, [',3', ...Array(8).fill('1,1'), '2,2', '4,']);
      assert.equal(result.stats.chunkedPartitions, 1);
    },
    async threads() {
      let byteSize = 0;
      const result = hashJoin(wide, wide, { type: 'semi', threads: 2, memory: 2 ** 21 });
      for await (const part of result.segments()) byteSize += part.byteSize;
      assert.equal(byteSize, wide.source.byteSize);
    },
    partition() {
      const buffer = DataBuffer.sortBased({ partitionCount: 2, pageCount: 2, pageSize: 2 ** 24 });
      buffer.release();
    },
  }[scenario];

  const { liveBytes } = lib.memoryUsage();
  const errors = [];
  function check(error) {
    if (error) errors.push([error.code ?? error.stack, error.cause?.code].join(' ').trim());
    memory.assertEmpty();
    assert.deepEqual([lib.memoryUsage().liveBytes, tools.openFilesIn(tempDir)], [liveBytes, []]);
  }
  const calls = await (fault === 'memory'
    ? tools.failEachAllocation(attempt, check)
    : tools.failEachTransfer(fault, attempt, check));
  return { calls, survived: calls - errors.length, errors: [...new Set(errors)] };
}

describe.runIf(canFailAllocations)('one call after another goes wrong, and nothing leaks', () => {
  const outcomeOf = (fault, scenario = 'spill') =>
    inFaultyChild(failInTurn, { data: { tempDir: tempFolder(), fault, scenario } });

  test.each([
    ['spill', 100],
    ['threads', 50],
    ['partition', 1],
  ])('allocations: %s', async (scenario, fewest) => {
    const { calls, errors } = await outcomeOf('memory', scenario);
    expect(calls).toBeGreaterThan(fewest);
    expect(errors).toEqual(['ERR_OFFHEAP_OUT_OF_MEMORY']);
  });

  test.each([
    ['ENOSPC', { survived: 0, errors: ['ERR_OFFHEAP_SPILL ENOSPC'] }],
    ['end of file', { survived: 0, errors: ['ERR_OFFHEAP_SPILL EIO'] }],
    ['flipped bit', { errors: ['ERR_OFFHEAP_SPILL EIO'] }],
    ['EAGAIN', { errors: [] }],
  ])('reads and writes: %s', async (fault, expected) => {
    const outcome = await outcomeOf(fault);
    expect(outcome).toMatchObject(expected);
    expect(outcome.calls).toBeGreaterThan(30);
  });
});

test('a missing folder is an error only if the join has to spill', async () => {
  const schema = struct({ key: u32, pad: chars(1000) });
  const memory = new MemoryManager({ byteSize: MIN_BUDGET });
  const options = { memory, tempDir: join(tempFolder(), 'missing') };
  const selfJoin = (count) => {
    const side = { source: times(count, (key) => ({ key, pad: '' })), schema, key: 'key' };
    return hashJoin(side, side, options).toArray();
  };
  await expect(selfJoin(1000)).rejects.toThrowCode('SPILL', /Cannot open the spill file/);
  expect(await selfJoin(10)).toHaveLength(10);
  memory.assertEmpty();
});

test('a worker can be terminated in any phase of a join', async () => {
  async function joinForever({ lib, require, parentPort }, phase) {
    const source = lib.Arena.ofConfined().allocate(4 * 200_000);
    source.asTypedArray(Uint32Array).forEach((_, at, keys) => (keys[at] = at));
    const side = { source, schema: lib.struct({ key: lib.u32 }), key: 'key' };
    const onProgress = (progress) => progress.phase === phase && parentPort.postMessage('now');
    const options = { type: 'anti', memory: 2 ** 21, threads: 2, onProgress };
    for (;;) await require('offheap-arena/data').hashJoin(side, side, options).toArray();
  }
  const liveBytes = await inChild(
    async ({ lib, startWorker, once }, body) => {
      for (const phase of ['building', 'probing', 'restoring']) {
        const worker = startWorker(body, phase);
        await once(worker, 'message');
        await worker.terminate();
      }
      return lib.memoryUsage().liveBytes;
    },
    { data: String(joinForever) },
  );
  expect(liveBytes).toBe(0);
});
