import { join } from 'node:path';
import { SpillBuffer } from 'offheap-arena/collections';
import { describe, expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { canFailAllocations, inFaultyChild } from '../../support/faults.mjs';
import { tempFolder } from '../../support/machine.mjs';
import { data } from './support.mjs';

test('a missing folder is an error only if it has to spill', async () => {
  const tempDir = join(tempFolder(), 'missing');
  await (await SpillBuffer.from([data], { tempDir })).close();
  const error = await SpillBuffer.from([data], { tempDir, memory: 0 }).catch((it) => it);
  expect(error).toThrowCode('SPILL', /Cannot open the spill file/);
  expect(error.cause.code).toBe('ENOENT');
});

describe.runIf(canFailAllocations)('when each step fails in turn', () => {
  test('the bytes are right or there is a coded error, and everything comes back', async () => {
    const outcomes = await inFaultyChild(
      async (tools, tempDir) => {
        const { assert, lib, require } = tools;
        const { SpillBuffer } = require('offheap-arena/collections');
        const bytes = require('node:crypto').randomBytes(300_000);
        const memory = new lib.MemoryManager({ byteSize: 2 ** 17 });
        const attempt = async () => {
          const body = await SpillBuffer.from([bytes], { memory, tempDir });
          const reader = body.toReadable();
          try {
            assert(Buffer.concat(await reader.toArray()).equals(bytes));
          } finally {
            reader.destroy();
            await body.close();
          }
        };
        const outcomes = {};
        for (const fault of ['memory', 'ENOSPC', 'flipped bit', 'end of file', 'half done']) {
          const errors = new Set();
          const check = (error) => {
            if (error) errors.add([error.code, error.cause?.code].join(' ').trim());
            memory.assertEmpty();
            assert.deepEqual([lib.memoryUsage().liveBytes, tools.openFilesIn(tempDir)], [0, []]);
          };
          if (fault === 'memory') await tools.failEachAllocation(attempt, check);
          else await tools.failEachTransfer(fault, attempt, check);
          outcomes[fault] = [...errors];
        }
        return outcomes;
      },
      { data: tempFolder() },
    );
    expect(outcomes).toEqual({
      memory: ['ERR_OFFHEAP_OUT_OF_MEMORY'],
      ENOSPC: ['ERR_OFFHEAP_SPILL ENOSPC'],
      'flipped bit': ['ERR_OFFHEAP_SPILL EIO'],
      'end of file': ['ERR_OFFHEAP_SPILL EIO'],
      'half done': [],
    });
  });
});

test('a worker that is terminated while it spills leaves nothing behind', async () => {
  const left = await inChild(
    async (tools, tempDir) => {
      for (let round = 0; round < 3; round++) {
        const worker = tools.startWorker(async ({ require, parentPort }, tempDir) => {
          const { SpillBuffer } = require('offheap-arena/collections');
          for (let turn = 0; ; turn++) {
            const body = await SpillBuffer.from([Buffer.alloc(2 ** 21)], { memory: 0, tempDir });
            if (turn === 0) parentPort.postMessage('spilling');
            await body.toReadable().toArray();
            await body.close();
          }
        }, tempDir);
        await tools.once(worker, 'message');
        await tools.sleep(7 * round);
        await worker.terminate();
      }
      const files = process.platform === 'linux' ? tools.openFilesIn(tempDir) : [];
      return { liveBytes: tools.lib.memoryUsage().liveBytes, files };
    },
    { data: tempFolder() },
  );
  expect(left).toEqual({ liveBytes: 0, files: [] });
});
