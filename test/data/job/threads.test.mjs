import { AsyncLocalStorage } from 'node:async_hooks';
import { execFileSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { struct, u32 } from 'offheap-arena';
import { sort } from 'offheap-arena/data';
import { describe, expect, test } from 'vitest';
import { inChild, root } from '../../support/child.mjs';
import { isInstrumented, tempFolder } from '../../support/machine.mjs';
import { times } from '../support/records.mjs';

const isLinux = process.platform === 'linux';

/** Runs sorts that spill and joins side by side, checks them, and counts the addon's threads. */
async function runMany({ lib, assert, require }, tempDir) {
  const { readdirSync, readFileSync } = require('node:fs');
  const { hashJoin, sort } = require('offheap-arena/data');
  const COUNT = 200_000;
  const Row = lib.struct({ key: lib.u32 });
  const rows = lib.Arena.ofConfined().allocate(Row, COUNT);
  for (let at = 0; at < COUNT; at++) rows.setUint32(4 * at, (at * 7919) % COUNT);
  const options = { threads: 16, tempDir };
  async function sortOnce(memory) {
    let next = 0;
    for await (const part of sort(rows, {
      ...options,
      schema: Row,
      by: 'key',
      memory,
    }).segments()) {
      assert(part.asTypedArray(Uint32Array).every((key) => key === next++));
    }
    assert.equal(next, COUNT);
  }
  async function joinOnce() {
    const side = { source: rows, schema: Row, key: 'key' };
    let byteSize = 0;
    for await (const [left, right] of hashJoin(side, side, options).segments()) {
      assert(left.asBuffer().equals(right.asBuffer()));
      byteSize += left.byteSize;
    }
    assert.equal(byteSize, rows.byteSize);
  }
  await Promise.all([1, 2, 3].flatMap(() => [sortOnce(2 ** 26), joinOnce()]));
  const nameOf = (id) => readFileSync(`/proc/self/task/${id}/comm`, 'utf8');
  const count = readdirSync('/proc/self/task').filter(
    (id) => nameOf(id) === 'offheap-arena\n',
  ).length;
  await sortOnce(2 ** 20);
  return count;
}

describe.runIf(isLinux)('the threads', () => {
  test('are no more than the cores, and keep no process alive', async () => {
    const count = await inChild(runMany, { data: tempFolder() });
    expect(count).toBeGreaterThan(0);
    expect(count).toBeLessThanOrEqual(availableParallelism());
  });

  test.runIf(!isInstrumented)('may be refused by the system', async () => {
    const data = tempFolder();
    const LD_PRELOAD = join(data, 'refuse-threads.so');
    const source = join(root, 'test/support/refuse-threads.cc');
    execFileSync('c++', ['-shared', '-fPIC', '-o', LD_PRELOAD, source]);
    for (const limit of [0, 1]) {
      const env = { LD_PRELOAD, THREAD_LIMIT: String(limit) };
      expect(await inChild(runMany, { data, env })).toBe(limit);
    }
  });

  test("are not libuv's", async () => {
    async function sortWhilePoolIsStuck({ lib, require }, tempDir) {
      const fs = require('node:fs');
      const fifo = `${tempDir}/fifo`;
      require('node:child_process').execFileSync('mkfifo', [fifo]);
      const stuck = fs.promises.open(fifo, 'r');
      const rows = Array.from({ length: 50_000 }, (_, at) => ({ key: 50_000 - at }));
      const options = { schema: lib.struct({ key: lib.u32 }), by: 'key', memory: 2 ** 18, tempDir };
      const result = require('offheap-arena/data').sort(rows, options);
      const [first] = await result.toArray();
      fs.closeSync(fs.openSync(fifo, 'w'));
      await (await stuck).close();
      return { first, hasSpilled: result.stats.spilledBytes > 0 };
    }
    const options = { data: tempFolder(), env: { UV_THREADPOOL_SIZE: '1', UV_USE_IO_URING: '0' } };
    expect(await inChild(sortWhilePoolIsStuck, options)).toEqual({
      first: { key: 1 },
      hasSpilled: true,
    });
  });
});

test.runIf(isLinux)('small work and aborts do not wait for a large sort', async () => {
  async function race({ lib, require, sleep }, count) {
    // On one core there is one thread, which the large sort takes.
    const allowed = require('node:fs').readFileSync('/proc/self/status', 'utf8');
    const [, core] = /Cpus_allowed_list:\s*(\d+)/.exec(allowed);
    require('node:child_process').execFileSync('taskset', ['-p', '-c', core, `${process.pid}`]);
    const { sort } = require('offheap-arena/data');
    const options = { schema: lib.struct({ key: lib.u64 }), by: 'key', memory: 2 ** 30 };
    const rows = lib.Arena.ofConfined().allocate(8 * count);
    require('node:crypto').randomFillSync(rows.asBuffer());
    const events = [];
    const start = (name, source, signal) => {
      const onProgress = ({ phase }) => phase === 'reading' && events.push(`${name} is sorted`);
      const parts = sort(source, { ...options, signal, onProgress }).segments();
      return parts.next().then(
        () => parts.return(),
        (error) => events.push(`${name}: ${error.name}`),
      );
    };
    const controller = new AbortController();
    const large = start('large', rows);
    const queued = start('queued', rows, controller.signal);
    await sleep(1);
    controller.abort();
    await queued;
    await start('small', [{ key: 2n }, { key: 1n }]);
    await large;
    return events;
  }
  expect(await inChild(race, { data: isInstrumented ? 2e6 : 20e6 })).toEqual([
    'queued: AbortError',
    'small is sorted',
    'large is sorted',
  ]);
});

test('a worker can end with tasks that run and tasks that wait', async () => {
  async function terminate({ lib, startWorker, once }) {
    async function startSorts({ lib, require, parentPort, sleep }, shouldExit) {
      const { sort } = require('offheap-arena/data');
      const rows = lib.Arena.ofConfined().allocate(8e6);
      require('node:crypto').randomFillSync(rows.asBuffer());
      const options = { schema: lib.struct({ key: lib.u64 }), by: 'key' };
      const sortForever = async () => {
        for (;;) for await (const part of sort(rows, options).segments()) part.getUint8(0);
      };
      for (let index = 0; index < 8; index++) void sortForever();
      await sleep(5);
      if (shouldExit) process.exit(0);
      parentPort.postMessage('started');
    }
    const worker = startWorker(startSorts, false);
    await once(worker, 'message');
    await worker.terminate();
    await once(startWorker(startSorts, true), 'exit');
    return lib.memoryUsage().liveBytes;
  }
  expect(await inChild(terminate)).toBe(0);
});

const options = { schema: struct({ key: u32 }), by: 'key', memory: 2 ** 18 };
const rows = times(100_000, (at) => ({ key: (at * 7919) % 100_000 }));

test('callbacks and consumers keep their AsyncLocalStorage context', async () => {
  const storage = new AsyncLocalStorage();
  const storesSeenBy = (name) =>
    storage.run(name, async () => {
      const seen = new Set();
      const note = () => seen.add(storage.getStore());
      for await (const batch of sort(rows, { ...options, onProgress: note }).batches()) note(batch);
      return [...seen];
    });
  expect(await Promise.all(['a', 'b'].map(storesSeenBy))).toEqual([['a'], ['b']]);
});
