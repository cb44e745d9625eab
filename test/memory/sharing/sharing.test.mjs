import fc from 'fast-check';
import { Arena, MemorySegment } from 'offheap-arena';
import { expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';

test('threads see the same bytes, use Atomics, and allocate at once without overlap', async () => {
  const result = await inChild(async ({ lib, inWorker }) => {
    const arena = lib.Arena.ofShared();
    const counter = arena.allocate(4);
    const work = ({ lib }, { arena, counter, mark }) => {
      const shared = lib.Arena.attach(arena);
      const count = lib.MemorySegment.attach(counter).asTypedArray(Int32Array);
      return Array.from({ length: 500 }, (_, i) => {
        Atomics.add(count, 0, 1);
        return shared
          .allocate(1 + 13 * i)
          .fill(mark)
          .share();
      });
    };
    const handles = { arena: arena.share(), counter: counter.share() };
    const lists = await Promise.all([1, 2, 3].map((mark) => inWorker(work, { ...handles, mark })));
    const intact = lists.flatMap((list, index) =>
      list
        .map(lib.MemorySegment.attach)
        .filter((it) => it.equals(Buffer.alloc(it.byteSize, index + 1))),
    );
    const counted = counter.getInt32(0);
    arena.close();
    return [counted, intact.length, lib.memoryUsage().liveBytes];
  });
  expect(result).toEqual([1500, 1500, 0]);
});

test('the limit holds across threads', async () => {
  const total = await inChild(async ({ lib, inWorker }) => {
    const arena = lib.Arena.ofShared({ byteLimit: 100_000 });
    arena.allocate(50);
    const work = ({ lib, codeOf }, handle) => {
      const shared = lib.Arena.attach(handle);
      let bytes = 0;
      while (codeOf(() => shared.allocate(10)) !== 'ERR_OFFHEAP_LIMIT') bytes += 10;
      return bytes;
    };
    const [a, b] = await Promise.all([
      inWorker(work, arena.share()),
      inWorker(work, arena.share()),
    ]);
    return a + b;
  });
  expect(total).toBe(99_950);
});

test("a worker's close ends it for all, and revokes an idle thread's views", async () => {
  const result = await inChild(async ({ lib, inWorker, codeOf, sleep }) => {
    const arena = lib.Arena.ofShared();
    const segment = arena.allocate(2 ** 22);
    const view = segment.asBuffer();
    let actions = 0;
    arena.onClose(() => actions++);
    await inWorker(({ lib }, handle) => lib.Arena.attach(handle).close(), arena.share());
    while (view.length > 0) await sleep(1);
    return [actions, lib.memoryUsage().liveBytes, codeOf(() => segment.getUint8(0))];
  });
  expect(result).toEqual([1, 0, 'ERR_OFFHEAP_CLOSED']);
});

test('close does not wait for a busy thread, which keeps the memory until it notices', async () => {
  const result = await inChild(async ({ lib, startWorker, once }) => {
    const arena = lib.Arena.ofShared();
    const gate = new Int32Array(new SharedArrayBuffer(4));
    const work = ({ lib, parentPort, codeOf }, { handle, gate }) => {
      const segment = lib.MemorySegment.attach(handle);
      const view = segment.asBuffer();
      parentPort.postMessage('ready');
      Atomics.wait(gate, 0, 0);
      return [view[100], codeOf(() => segment.getUint8(0)), view.length];
    };
    const worker = startWorker(work, {
      handle: arena
        .allocate(2 ** 22)
        .fill(3)
        .share(),
      gate,
    });
    await once(worker, 'message');
    const disposed = arena[Symbol.asyncDispose]();
    const held = lib.memoryUsage().liveBytes;
    const seen = once(worker, 'message');
    Atomics.store(gate, 0, 1);
    Atomics.notify(gate, 0);
    await disposed;
    return [held, lib.memoryUsage().liveBytes, (await seen)[0]];
  });
  expect(result).toEqual([2 ** 22, 0, [3, 'ERR_OFFHEAP_CLOSED', 0]]);
});

test('a loop that never yields sees the close', async () => {
  const code = await inChild(async ({ lib, startWorker, once }) => {
    const arena = lib.Arena.ofShared();
    const spin = ({ lib, parentPort, codeOf }, handle) => {
      const segment = lib.MemorySegment.attach(handle);
      return codeOf(() => {
        for (let i = 0; ; i = (i + 1) | 0) {
          segment.setInt32(0, segment.getInt32(4));
          if (i === 3e6) parentPort.postMessage('hot');
        }
      });
    };
    const worker = startWorker(spin, arena.allocate(8).share());
    await once(worker, 'message');
    arena.close();
    return (await once(worker, 'message'))[0];
  });
  expect(code).toBe('ERR_OFFHEAP_CLOSED');
});

test.each([false, true])(
  'the arena outlives the thread that made it (dropped there: %s)',
  async (drops) => {
    const outlive = async ({ lib, inWorker }, drops) => {
      const make = async ({ lib, parentPort, collectUntil, sleep }, drops) => {
        const options = { segmentSize: 8, maxSize: 1, initialSize: 1, shared: true };
        globalThis.neverShared = new lib.MemorySegmentPool(options);
        const made = new WeakRef((globalThis.arena = lib.Arena.ofShared()));
        parentPort.postMessage([
          made.deref().share(),
          made.deref().allocateString('still here').share(),
        ]);
        if (!drops) return;
        delete globalThis.arena;
        await collectUntil(() => !made.deref());
        await sleep(20);
      };
      const [arena, text] = await inWorker(make, drops);
      const read = lib.MemorySegment.attach(text).getString();
      lib.Arena.attach(arena).close();
      return [read, lib.memoryUsage().liveBytes];
    };
    expect(await inChild(outlive, { data: drops })).toEqual(['still here', 0]);
  },
);

test('a budget is reserved in advance, or else stays with its own thread', async () => {
  const result = await inChild(async ({ lib, inWorker }) => {
    const memory = new lib.MemoryManager({ byteSize: 2 ** 20 });
    const arenas = [{ memory, byteLimit: 1000 }, { memory }].map((it) => lib.Arena.ofShared(it));
    const work = ({ lib, codeOf }, handles) =>
      handles.map((handle) => codeOf(() => lib.Arena.attach(handle).allocate(8)) ?? 'ok');
    const codes = await inWorker(
      work,
      arenas.map((arena) => arena.share()),
    );
    const held = memory.byteSize - memory.availableBytes;
    arenas.forEach((arena) => arena.close());
    return [codes, held, memory.holders()];
  });
  expect(result).toEqual([['ok', 'ERR_OFFHEAP_WRONG_THREAD'], 1000, []]);
});

test('only shared arenas give handles, and a handle dies with its arena', () => {
  for (const arena of [Arena.ofAuto(), Arena.global()]) {
    expect(() => arena.share()).toThrowCode('WRONG_THREAD');
    expect(() => arena.allocate(1).share()).toThrowCode('WRONG_THREAD');
  }
  const arena = Arena.ofShared();
  const handles = structuredClone([arena.share(), arena.allocate(8).asReadOnly().share()]);
  expect(Arena.attach(handles[0])).toBe(arena);
  expect(MemorySegment.attach(handles[1]).isReadOnly).toBe(true);
  for (const bad of [undefined, null, 7, {}, handles[1]]) {
    expect(() => Arena.attach(bad)).toThrowCode('INVALID_ARGUMENT');
  }
  arena.close();
  expect(() => Arena.attach(handles[0])).toThrowCode('CLOSED');
  expect(() => MemorySegment.attach(handles[1])).toThrowCode('CLOSED');
  expect(() => arena.share()).toThrowCode('CLOSED');
});

test('an altered handle is an error, or stays inside its own arena', () => {
  const [before, arena, after] = [Arena.ofShared(), Arena.ofShared(), Arena.ofShared()];
  const handle = [before, arena, after].map((it, index) =>
    it
      .allocate(2 ** 14)
      .fill(index === 1 ? 1 : 255)
      .asSlice(100, 100)
      .share(),
  )[1];
  const outcomes = new Set();
  const property = (field, change) => {
    let segment;
    try {
      segment = MemorySegment.attach({ ...handle, [field]: handle[field] + change });
    } catch (error) {
      return void outcomes.add(error.code);
    }
    outcomes.add('attached');
    expect(segment.toBuffer().includes(255)).toBe(false);
  };
  const near = fc.integer({ min: -2, max: 2 });
  const change = fc.oneof(near, fc.integer({ min: 16_000, max: 16_500 }), fc.double());
  fc.assert(fc.property(fc.constantFrom(...Object.keys(handle)), change, property), {
    numRuns: 500,
  });
  expect([...outcomes].sort()).toEqual([
    'ERR_OFFHEAP_CLOSED',
    'ERR_OFFHEAP_INVALID_ARGUMENT',
    'attached',
  ]);
  [before, arena, after].forEach((it) => it.close());
});

test('a close from another thread in the middle of allocating leaves the budget whole', async () => {
  const codes = await inChild(async ({ lib, startWorker, once, codeOf }) => {
    const turn = new Int32Array(new SharedArrayBuffer(4));
    const closer = ({ lib, require, parentPort }, turn) => {
      for (parentPort.postMessage('ready'); ;) {
        Atomics.wait(turn, 0, 0);
        const next = require('node:worker_threads').receiveMessageOnPort(parentPort);
        if (next) lib.Arena.attach(next.message).close();
        if (next) Atomics.store(turn, 0, 0);
      }
    };
    const worker = startWorker(closer, turn);
    await once(worker, 'message');
    const memory = new lib.MemoryManager({ byteSize: 2 ** 50 });
    const codes = new Set();
    for (let round = 0; round < 100; round++) {
      const arena = lib.Arena.ofShared(round % 2 ? { memory } : { byteLimit: 2 ** 45 });
      worker.postMessage(arena.share());
      Atomics.store(turn, 0, 1);
      Atomics.notify(turn, 0);
      for (let i = 0; i < 30; i++) codes.add(codeOf(() => arena.allocate(2 ** 28)));
      while (Atomics.load(turn, 0)) Atomics.wait(turn, 0, 1, 1);
      codes.add(codeOf(() => arena.allocate(1)));
      memory.assertEmpty();
    }
    await worker.terminate();
    return [...codes].filter(Boolean);
  });
  expect(codes).toEqual(['ERR_OFFHEAP_CLOSED']);
});

test('what its maker has dropped stays on the budget while a worker holds it', async () => {
  const held = await inChild(async ({ lib, startWorker, once, collectUntil, sleep }) => {
    const memory = new lib.MemoryManager({ byteSize: 1000 });
    let owners = [
      lib.Arena.ofShared({ memory, byteLimit: 100 }),
      new lib.MemorySegmentPool({ segmentSize: 10, maxSize: 1, shared: true, memory }),
    ];
    const hold = ({ lib, parentPort }, [arena, pool]) => {
      const kept = [lib.Arena.attach(arena), lib.MemorySegmentPool.attach(pool)];
      parentPort.on('message', () => kept).postMessage('holding');
    };
    const worker = startWorker(hold, structuredClone(owners.map((it) => it.share())));
    await once(worker, 'message');
    owners = owners.map((it) => new WeakRef(it));
    await collectUntil(() => owners.every((it) => !it.deref()));
    await sleep(20);
    const held = memory.byteSize - memory.availableBytes;
    await worker.terminate();
    while (memory.holders().length > 0) await sleep(5);
    return held;
  });
  expect(held).toBe(110);
});
