import { AsyncLocalStorage } from 'node:async_hooks';
import { inspect } from 'node:util';
import { Arena, MemoryManager, struct, u32 } from 'offheap-arena';
import { describe, expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';

describe('allocateAsync', () => {
  function fullManager() {
    const memory = new MemoryManager({ byteSize: 2 ** 16 });
    const arena = Arena.ofConfined({ memory });
    arena.allocate(8);
    memory.reserve('other', memory.availableBytes);
    return { memory, arena };
  }

  test('waits for the manager, in order, and not for what it has paid for', async () => {
    const { memory, arena } = fullManager();
    const waiting = [20_000, 5000, 30_000].map((it) =>
      arena.allocateAsync(it, { byteAlignment: 64 }),
    );
    expect((await arena.allocateAsync(8)).byteSize).toBe(8);
    expect(memory.stats().waiting).toBe(3);
    memory.releaseAll('other');
    const segments = (await Promise.all(waiting)).map((it, index) => it.fill(index));
    expect(segments.map((it) => [it.byteSize, it.address % 64n, it.getUint8(4999)])).toEqual([
      [20_000, 0n, 0],
      [5000, 0n, 1],
      [30_000, 0n, 2],
    ]);
    arena.close();
    memory.assertEmpty();
  });

  test('ends with an abort or a close, having taken nothing', async () => {
    const { memory, arena } = fullManager();
    const pin = arena.allocate(8).pin();
    const controller = new AbortController();
    const aborted = arena.allocateAsync(8192, controller);
    const closed = arena.allocateAsync(8192);
    controller.abort(new Error('gone'));
    await expect(aborted).rejects.toThrow('gone');
    arena.close();
    await expect(closed).rejects.toThrowCode('CLOSED');
    pin.release();
    expect(memory.holders().map((it) => it.name)).toEqual(['other']);
  });

  test('refuses what waiting cannot bring', async () => {
    const { memory, arena } = fullManager();
    await expect(arena.allocateAsync(2 ** 16)).rejects.toThrowCode('LIMIT');
    const limited = Arena.ofAuto({ memory, byteLimit: 10 });
    await expect(limited.allocateAsync(11)).rejects.toThrowCode('LIMIT', /byteLimit/);
    const [first, second] = [arena.allocateAsync(40_000), arena.allocateAsync(40_000)];
    memory.releaseAll('other');
    await expect(second).rejects.toThrowCode('LIMIT');
    expect((await first).byteSize).toBe(40_000);
    arena.close();
  });
});

test('an arena and a layout show their name, state and sizes', () => {
  const memory = new MemoryManager({ byteSize: 2 ** 20 });
  const [plain, named] = [Arena.ofConfined(), Arena.ofConfined({ name: 'upload', memory })];
  for (const arena of [plain, named]) for (const size of [3, 100, 5]) arena.allocate(size);
  expect(plain.stats()).toMatchObject({ allocatedBytes: 108, chargedBytes: 0 });
  expect([plain.name, named.name, named.stats().chargedBytes]).toEqual([undefined, 'upload', 4096]);
  expect(inspect(named)).toMatch(/name: 'upload',[^]*isAlive: true,\s+allocatedBytes: 108/);
  for (const arena of [plain, named]) arena.close();
  expect(named.stats()).toEqual({ allocatedBytes: 0, byteSize: 0, chargedBytes: 0 });
  expect(inspect(struct({ id: u32 }))).toBe(
    'struct({ id: u32 }) { byteSize: 4, byteAlignment: 4 }',
  );
});

test('a close action runs in the context that registered it', () => {
  const storage = new AsyncLocalStorage();
  const seen = [];
  for (const arena of [Arena.ofConfined(), Arena.ofAuto()]) {
    storage.run('registering', () => arena.onClose(() => seen.push(storage.getStore())));
    storage.run('closing', () => arena.close());
  }
  storage.disable();
  expect(seen).toEqual(['registering', 'registering']);
});

test('what is dropped open is published, and a store does not keep an auto arena', async () => {
  const sources = await inChild(async ({ lib, require, collectUntil }) => {
    const seen = [];
    require('node:diagnostics_channel').subscribe('offheap-arena:leak', (it) =>
      seen.push(it.source),
    );
    const storage = new (require('node:async_hooks').AsyncLocalStorage)();
    const action = () => seen.push('action');
    (() => {
      lib.Arena.ofConfined({ name: 'lost' }).allocate(8);
      lib.Arena.ofConfined({ name: 'closed' }).close();
      lib.malloc(8);
      lib.free(lib.malloc(8));
      const arena = lib.Arena.ofAuto();
      storage.run({ arena }, () => arena.onClose(action));
    })();
    await collectUntil(() => seen.length >= 3);
    return seen.sort();
  });
  expect(sources).toEqual(['action', 'confined arena "lost"', 'malloc']);
});
