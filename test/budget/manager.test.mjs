import fc from 'fast-check';
import { Arena, MemoryManager, MemorySegmentPool, memoryUsage } from 'offheap-arena';
import { describe, expect, test, vi } from 'vitest';

const PAGE = 4096;
const managerOf = (pages) => new MemoryManager({ byteSize: pages * PAGE, pageSize: PAGE });

test('72 MiB is 2,304 pages, and one more is refused', () => {
  const before = memoryUsage().liveBytes;
  const memory = new MemoryManager({ byteSize: 72 * 2 ** 20 });
  expect(() => memory.allocatePages('a', 2305)).toThrowCode('LIMIT');
  const pages = memory.allocatePages('a', 2304);
  expect([pages.length, pages[2303].byteSize, memory.availableBytes]).toEqual([2304, 32_768, 0]);
  expect(() => memory.allocatePages('b', 1)).toThrowCode('LIMIT');
  memory.release(pages);
  memory.assertEmpty();
  expect(memoryUsage().liveBytes).toBe(before);
  expect([memory.bytesForFraction(0.6), memory.pagesForFraction(0.6)]).toEqual([45_298_483, 1382]);
  for (const fraction of [0, 1.1, NaN, '1']) {
    expect(() => memory.pagesForFraction(fraction)).toThrowCode('INVALID_ARGUMENT');
  }
});

test('bad arguments are refused', () => {
  for (const change of [{ pageSize: 2048 }, { pageSize: 5000 }, { byteSize: -1 }, { pages: 1 }]) {
    expect(() => new MemoryManager({ byteSize: 1, ...change })).toThrowCode('INVALID_ARGUMENT');
  }
  const memory = managerOf(1);
  expect(() => memory.allocatePages(null, 1)).toThrowCode('INVALID_ARGUMENT');
  expect(() => memory.allocatePages('a', 0.5)).toThrowCode('INVALID_ARGUMENT');
  expect(() => memory.reserve('a', -1)).toThrowCode('INVALID_ARGUMENT');
  expect(() => memory.unreserve('a', NaN)).toThrowCode('INVALID_ARGUMENT');
  expect(() => memory.releaseAll()).toThrowCode('INVALID_ARGUMENT');
});

test('pages and reservations share the budget, and a refusal names who holds it', () => {
  const memory = managerOf(4);
  memory.allocatePages({ name: 'sorter' }, 2);
  memory.reserve('cache', 2 * PAGE - 1);
  memory.reserve(Symbol('tiny'), 1);
  expect(() => memory.allocatePages('join', 1)).toThrowCode('LIMIT');
  const message =
    /refused 1 byte to join, with 0 bytes left of 16,384.*sorter \(8,192 bytes\), cache/;
  expect(() => memory.reserve('join', 1)).toThrowCode('LIMIT', message);
  expect(() => memory.assertEmpty()).toThrowCode('LEAK', /sorter.*cache.*tiny/);
  expect(memory.holders()[1]).toEqual({ name: 'cache', byteSize: 8191 });
});

test('an owner gives back only its own', () => {
  const memory = managerOf(16);
  const [a, b] = [{}, {}];
  for (const owner of [a, b]) memory.reserve(owner, 32_768);
  expect([memory.unreserve(a, 65_536), memory.unreserve(a), memory.availableBytes]).toEqual([
    32_768, 0, 32_768,
  ]);
  const [ofA, ofB] = [a, b].map((owner) => memory.allocatePages(owner, 1)[0]);
  memory.releaseAll(b);
  expect([ofA.isAlive, ofB.isAlive, memory.availableBytes]).toEqual([true, false, 15 * PAGE]);
});

test('a list with a foreign page releases nothing', () => {
  const memory = managerOf(2);
  const pages = memory.allocatePages('a', 2);
  for (const foreign of [managerOf(1).allocatePages('a', 1)[0], pages[0].asSlice(0), undefined]) {
    expect(() => memory.release([...pages, foreign])).toThrowCode('INVALID_ARGUMENT');
    expect(() => memory.release(foreign)).toThrowCode('INVALID_ARGUMENT');
  }
  expect(memory.availableBytes).toBe(0);
  memory.release(new Set(pages));
  memory.release(pages[0]);
  expect(memory.availableBytes).toBe(2 * PAGE);
});

test('an arena pays for the pages that it reaches', () => {
  const memory = managerOf(3);
  const arena = Arena.ofConfined({ name: 'request', memory });
  arena.allocate(PAGE + 1);
  arena.allocate(100);
  expect(memory.holders()).toEqual([{ name: 'confined arena "request"', byteSize: 2 * PAGE }]);
  expect(() => arena.allocate(2 * PAGE)).toThrowCode('LIMIT', /"request"/);
  const pin = arena.allocate(PAGE).pin();
  arena.close();
  expect(memory.availableBytes).toBe(0);
  pin.release();
  memory.assertEmpty();
});

describe('waiting', () => {
  test('is first come, first served, and an abort lets the next one in', async () => {
    const memory = managerOf(3);
    const held = memory.allocatePages('holder', 3);
    const controller = new AbortController();
    const large = memory.allocatePagesAsync('large', 3, { signal: controller.signal });
    const small = memory.reserveAsync('small', 10);
    const pages = memory.allocatePagesAsync('holder', 1);
    held[0].release();
    expect(memory.availableBytes).toBe(PAGE);
    controller.abort();
    await expect(large).rejects.toMatchObject({ name: 'AbortError' });
    await small;
    memory.releaseAll('holder');
    expect((await pages)[0].isAlive).toBe(true);
    expect(memory.holders().map((it) => it.byteSize)).toEqual([PAGE, 10]);
    memory.releaseAll('holder');
    expect(memory.availableBytes).toBe(3 * PAGE - 10);
  });

  test('ends at once for what can never fit, and at close for the rest', async () => {
    const memory = managerOf(1);
    const [page] = memory.allocatePages('a', 1);
    const waiting = memory.reserveAsync('b', 1);
    await expect(memory.allocatePagesAsync('c', 2)).rejects.toThrowCode('LIMIT', /never fit/);
    memory[Symbol.dispose]();
    memory.close();
    await expect(waiting).rejects.toThrowCode('CLOSED');
    await expect(memory.reserveAsync('b', 1)).rejects.toThrowCode('CLOSED');
    expect(() => Arena.ofConfined({ memory })).toThrowCode('CLOSED');
    memory.release(page);
    expect([page.isAlive, memory.isAlive, memory.availableBytes]).toEqual([false, false, PAGE]);
  });
});

describe('a shared resource', () => {
  const fail = () => {
    throw new Error('broken');
  };

  test('is made by the first lease and ended by the last', () => {
    const memory = managerOf(1);
    const create = vi.fn((byteSize) => ({ byteSize, close: vi.fn() }));
    const [a, b] = [100, 999].map((byteSize) =>
      memory.leaseResource('cache', { byteSize, create }),
    );
    expect([b.resource, b.byteSize, memory.availableBytes]).toEqual([a.resource, 100, PAGE - 100]);
    a.release();
    a.release();
    expect(a.resource.close).not.toHaveBeenCalled();
    b[Symbol.dispose]();
    expect(a.resource.close).toHaveBeenCalledOnce();
    expect(create).toHaveBeenCalledOnce();
    memory.assertEmpty();
  });

  test('is not made if the budget refuses, unless it is external', () => {
    const memory = managerOf(1);
    const options = { byteSize: PAGE + 1, create: vi.fn() };
    expect(() => memory.leaseResource('cache', options)).toThrowCode('LIMIT', /resource "cache"/);
    expect(options.create).not.toHaveBeenCalled();
    memory.leaseResource('cache', { ...options, external: true });
    expect(memory.availableBytes).toBe(PAGE);
    expect(() => memory.assertEmpty()).toThrowCode('LEAK', /"cache"/);
  });

  test('is refunded if making or ending it throws', () => {
    const memory = managerOf(1);
    expect(() => memory.leaseResource('a', { byteSize: 9, create: fail })).toThrow('broken');
    const lease = (type) => memory.leaseResource(type, { byteSize: 9, create() {}, dispose: fail });
    expect(lease('a').release).toThrow('broken');
    memory.assertEmpty();
    const outstanding = lease('b');
    expect(() => memory.close()).toThrowCode('CLOSE_ACTION');
    outstanding.release();
    memory.assertEmpty();
  });

  test('is ended if the manager closes while it is made', () => {
    const memory = managerOf(1);
    const options = { byteSize: 9, create: () => memory.close(), dispose: vi.fn() };
    expect(() => memory.leaseResource('a', options)).toThrowCode('CLOSED');
    expect(options.dispose).toHaveBeenCalledOnce();
    memory.assertEmpty();
  });
});

test('random use never passes the budget, and it always comes back whole', () => {
  const actions = ['pages', 'reserve', 'arena', 'lease', 'giveBack', 'giveBack', 'releaseAll'];
  const step = fc.tuple(fc.constantFrom(...actions), fc.constantFrom('a', 'b'), fc.nat(5));
  const property = (steps) => {
    const memory = managerOf(12);
    const pool = new MemorySegmentPool({ segmentSize: 1, maxSize: 1, memory });
    let held = [];
    const left = () => memory.byteSize - held.reduce((sum, it) => sum + it.byteSize, 0);
    const takers = {
      pages(owner, count) {
        const pages = memory.allocatePages(owner, count);
        expect(pages.every((page) => page.equals(new Uint8Array(PAGE)))).toBe(true);
        return { owner, end: () => memory.release(pages.map((page) => page.fill(1))) };
      },
      reserve(owner, count) {
        memory.reserve(owner, count * PAGE);
        return { owner, end: () => memory.unreserve(owner, count * PAGE) };
      },
      arena(_, count) {
        const arena = Arena.ofAuto({ memory });
        arena.allocate(count * PAGE);
        return { end: () => arena.close() };
      },
      lease(_, count) {
        const lease = count > 0 ? pool.acquire(count * PAGE) : undefined;
        return { end: () => lease?.release() };
      },
    };
    for (const [action, owner, count] of steps) {
      if (action === 'giveBack') {
        held.splice(count, 1)[0]?.end();
      } else if (action === 'releaseAll') {
        memory.releaseAll(owner);
        held = held.filter((it) => it.owner !== owner);
      } else if (count * PAGE > left()) {
        expect(() => takers[action](owner, count)).toThrowCode('LIMIT');
      } else {
        held.push({ byteSize: count * PAGE, ...takers[action](owner, count) });
      }
      expect(memory.availableBytes).toBe(left());
    }
    held.forEach((it) => it.end());
    expect([memory.availableBytes, memory.holders()]).toEqual([memory.byteSize, []]);
  };
  fc.assert(fc.property(fc.array(step, { maxLength: 50, size: 'max' }), property));
});
