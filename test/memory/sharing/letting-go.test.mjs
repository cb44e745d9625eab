// What a thread holds of shared arenas that have closed, or once it has ended.
import { expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { canMeasureRss } from '../../support/machine.mjs';

test('a thread that never reaches its event loop lets go at its next attach or allocation', async () => {
  const held = await inChild(async ({ lib, startWorker, once }) => {
    const ways = ['attach', 'arena', 'malloc', 'collected'];
    const arenas = ways.map(() => lib.Arena.ofShared());
    const handles = arenas.map((arena) => arena.allocate(2 ** 24).share());
    const open = lib.Arena.ofShared().allocate(8).share();
    const step = new Int32Array(new SharedArrayBuffer(4));
    const work = async ({ lib, parentPort, sleep }, { ways, handles, open, step }) => {
      const kept = handles.slice(0, 3).map((handle) => lib.MemorySegment.attach(handle));
      (() => lib.MemorySegment.attach(handles[3]))();
      await sleep(1);
      globalThis.gc();
      const sizes = ways.map((way, index) => {
        parentPort.postMessage(index);
        Atomics.wait(step, 0, index);
        if (way === 'arena') lib.Arena.ofAuto().allocate(8);
        else if (way === 'malloc') lib.free(lib.malloc(8));
        else lib.MemorySegment.attach(open);
        return Math.floor(lib.memoryUsage().liveBytes / 2 ** 24);
      });
      return [...sizes, kept.some((it) => it.isAlive)];
    };
    const worker = startWorker(work, { ways, handles, open, step });
    for (const arena of arenas) {
      await once(worker, 'message');
      arena.close();
      Atomics.add(step, 0, 1);
      Atomics.notify(step, 0);
    }
    return (await once(worker, 'message'))[0];
  });
  expect(held).toEqual([3, 2, 1, 0, false]);
});

test('a view that did not escape ends with its worker, however that ends', async () => {
  const quarantined = await inChild(async ({ lib, startWorker, once }) => {
    const sizes = [];
    for (const ending of ['return', 'exit', 'terminate']) {
      const arena = lib.Arena.ofShared();
      const work = ({ lib, parentPort }, { handle, ending }) => {
        const segment = lib.MemorySegment.attach(handle);
        globalThis.views = [segment.asBuffer(), segment.asBuffer()];
        parentPort.postMessage('ready');
        if (ending === 'exit') process.exit();
        while (ending === 'terminate');
      };
      const worker = startWorker(work, { handle: arena.allocate(2 ** 24).share(), ending });
      if (ending === 'terminate') worker.once('message', () => worker.terminate());
      await once(worker, 'exit');
      arena.close();
      sizes.push(lib.memoryUsage().quarantinedBytes);
    }
    return sizes;
  });
  expect(quarantined).toEqual([0, 0, 0]);
});

test.runIf(canMeasureRss)(
  'more addresses in quarantine than there is RAM do not stop a spawn',
  async () => {
    const status = await inChild(({ lib, require }) => {
      const views = [];
      while (views.length * 2 ** 29 < 2.5 * require('node:os').totalmem()) {
        const arena = lib.Arena.ofConfined();
        views.push(arena.allocate(2 ** 29).asBuffer());
        arena.close();
      }
      return require('node:child_process').spawnSync('true').status;
    });
    expect(status).toBe(0);
  },
);
