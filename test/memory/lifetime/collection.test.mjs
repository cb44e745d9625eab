import { expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { canMeasureRss } from '../../support/machine.mjs';

test('what is dropped open is freed, its budget comes back, and only a leak is reported', async () => {
  const result = await inChild(async ({ lib, collectUntil }) => {
    const tracker = lib.ResourceTracker.getInstance();
    tracker.enabled = true;
    const memory = new lib.MemoryManager({ byteSize: 2 ** 30 });
    let actions = 0;
    const count = () => actions++;
    (() => {
      for (const kind of ['ofConfined', 'ofShared', 'ofAuto']) {
        const arena = lib.Arena[kind]({ memory });
        arena.allocate(2 ** 22).asBuffer();
        if (kind === 'ofShared') arena.share();
        if (kind === 'ofAuto') arena.onClose(count);
      }
      lib.malloc(100);
      for (const shared of [false, true]) {
        new lib.MemorySegmentPool({ segmentSize: 64, maxSize: 1, initialSize: 1, shared, memory });
      }
    })();
    await collectUntil(() => {
      const { liveBytes, quarantinedBytes } = lib.memoryUsage();
      return liveBytes + quarantinedBytes + memory.holders().length === 0 && actions > 0;
    });
    return [actions, tracker.activeAllocations().map((it) => [it.source, it.byteSize])];
  });
  expect(result).toEqual([
    1,
    [
      ['confined arena', 2 ** 22],
      ['shared arena', 2 ** 22],
      ['malloc', 100],
    ],
  ]);
});

test('a slice, a view, a pin or a handle alone keeps its arena', async () => {
  const result = await inChild(async ({ lib, collectUntil }) => {
    const make = (kind = 'ofAuto') =>
      lib.Arena[kind]()
        .allocate(2 ** 22)
        .fill(7);
    const kept = [make().asSlice(1), make().asBuffer().subarray(1), make().pin().buffer];
    const handle = make('ofShared').share();
    void make().byteSize;
    await collectUntil(() => lib.memoryUsage().liveBytes === 4 * 2 ** 22);
    return [
      kept[0].getUint8(9),
      kept[1][9],
      kept[2][9],
      lib.MemorySegment.attach(handle).getUint8(9),
    ];
  });
  expect(result).toEqual([7, 7, 7, 7]);
});

test.runIf(canMeasureRss)('RSS falls at close, views or not, with no collection', async () => {
  const [during, after] = await inChild(({ lib }) => {
    const before = process.memoryUsage.rss();
    const grown = () => (process.memoryUsage.rss() - before) / 2 ** 20;
    const [large, small] = [lib.Arena.ofConfined(), lib.Arena.ofConfined()];
    for (let i = 0; i < 4000; i++) {
      const segment = large.allocate(50_000).fill(1);
      if (i % 1000 === 0) segment.asBuffer();
      if (i % 50 === 0) small.allocate(100).fill(1);
    }
    const during = grown();
    large.close();
    return [during, grown()];
  });
  expect(during).toBeGreaterThan(180);
  expect(after).toBeLessThan(32);
});

test('no method is keyed "undefined" where the disposal symbols are missing', async () => {
  const keys = await inChild(({ require }) => {
    const { dispose } = Symbol;
    const { for: symbolFor, iterator, asyncIterator, toStringTag } = Symbol;
    const bare = Symbol.bind();
    globalThis.Symbol = Object.assign(bare, {
      for: symbolFor,
      iterator,
      asyncIterator,
      toStringTag,
    });
    const lib = require('offheap-arena');
    const classes = [lib.Arena, lib.MemorySegment, lib.MemorySegmentPool, lib.MemoryManager];
    const key = dispose.description === 'nodejs.dispose' ? dispose : Symbol.dispose;
    return classes.map(({ prototype }) => ['undefined' in prototype, key in prototype]);
  });
  expect(keys).toEqual(Array(4).fill([false, true]));
});

test('a view that has escaped keeps the bytes of a dropped arena while it is in use', async () => {
  const result = await inChild(async ({ lib, collectUntil, sleep }) => {
    const escape = async (arena) => {
      const view = arena.allocate(4096).fill(7).asBuffer();
      const stream = new ReadableStream({ type: 'bytes', start: (it) => it.enqueue(view) });
      return { arena: new WeakRef(arena), chunk: (await stream.getReader().read()).value };
    };
    const held = await escape(lib.Arena.ofAuto());
    await collectUntil(() => !held.arena.deref());
    await sleep(20);
    const byte = held.chunk[9];
    delete held.chunk;
    await collectUntil(() => lib.memoryUsage().liveBytes === 0);
    return byte;
  });
  expect(result).toBe(7);
});

test('dropped auto arenas bring on collections by themselves', async () => {
  const peakMib = await inChild(async ({ lib }) => {
    for (let round = 0; round < 6000; round++) {
      lib.Arena.ofAuto().allocate(2 ** 20);
      await new Promise(setImmediate);
    }
    return lib.memoryUsage().peakBytes / 2 ** 20;
  });
  expect(peakMib).toBeLessThan(600);
});

test.runIf(canMeasureRss)('RSS falls when a pool of small segments closes', async () => {
  const freedMib = await inChild(({ lib }) => {
    const pool = new lib.MemorySegmentPool({ segmentSize: 2000, maxSize: 20_000 });
    for (let i = 0; i < 20_000; i++) pool.acquire().fill(1);
    const during = process.memoryUsage.rss();
    pool.close();
    return (during - process.memoryUsage.rss()) / 2 ** 20;
  });
  expect(freedMib).toBeGreaterThan(25);
});
