import * as lib from 'offheap-arena';
import { beforeEach, describe, expect, test } from 'vitest';

const { Arena, assertNoLeaks, MemoryManager, MemorySegmentPool, ResourceTracker } = lib;
const tracker = ResourceTracker.getInstance();
const open = () => tracker.activeAllocations().map(({ source, byteSize }) => [source, byteSize]);
const wasOnAtFirst = tracker.enabled || tracker.captureStackTraces;

beforeEach(() => {
  tracker.clear();
  tracker.enabled = true;
  tracker.captureStackTraces = false;
});

test('it is off by default, and then records nothing', () => {
  expect(wasOnAtFirst).toBe(false);
  tracker.enabled = false;
  const arena = Arena.ofConfined();
  expect(tracker.trackRelease(tracker.trackAllocation('mine', 1))).toBe(false);
  expect(open()).toEqual([]);
  arena.close();
  expect(() => (tracker.enabled = 1)).toThrowCode('INVALID_ARGUMENT');
  expect(() => tracker.trackAllocation('mine', -1)).toThrowCode('INVALID_ARGUMENT');
});

test('it counts what is tracked and released', () => {
  const start = Date.now();
  const [first, second] = [100, 200].map((size) => tracker.trackAllocation('mine', size));
  expect([first, first, 1e9, -1, 'x'].map((id) => tracker.trackRelease(id))).toEqual([
    true,
    false,
    false,
    false,
    false,
  ]);
  const totals = { activeCount: 1, activeBytes: 200, allocatedBytes: 300, releasedBytes: 100 };
  expect(tracker.stats()).toEqual(totals);
  const [{ allocatedAt, ...record }] = tracker.activeAllocations();
  expect(record).toEqual({ id: second, source: 'mine', byteSize: 200, threadId: 0 });
  expect(allocatedAt).toBeGreaterThanOrEqual(start);
  tracker.clear();
  expect(tracker.stats().allocatedBytes).toBe(0);
  expect(tracker.trackAllocation('mine', 1)).toBeGreaterThan(second);
});

test('everything that must be given back has a record, under its name, until it is', () => {
  const arena = Arena.ofConfined({ name: 'request' });
  [10, 20].forEach((size) => arena.allocate(size));
  Arena.ofAuto().allocate(8);
  const block = lib.realloc(lib.malloc(5), 7);
  const pool = new MemorySegmentPool({ name: 'uploads', segmentSize: 64, maxSize: 2 });
  pool.acquire();
  pool.acquire().release();
  const memory = new MemoryManager({ byteSize: 2 ** 20, pageSize: 4096 });
  memory.allocatePages({ name: 'sorter' }, 3)[1].release();
  memory.reserve(new (class Cache {})(), 50);
  memory.leaseResource('index', { byteSize: 9, create: () => ({}) });
  expect(open()).toEqual([
    ['confined arena "request"', 30],
    ['realloc', 7],
    ['lease from pool "uploads"', 64],
    ['pages of "sorter"', 8192],
    ['reservation of "Cache"', 50],
    ['resource "index"', 9],
  ]);
  for (const it of [arena, block, pool, memory]) it[Symbol.dispose]();
  expect(open()).toEqual([]);
  expect(tracker.stats().releasedBytes).toBe(tracker.stats().allocatedBytes);
});

test('a pin that is never released keeps the record', () => {
  const arena = Arena.ofConfined();
  const pin = arena.allocate(8).pin();
  arena.close();
  expect(open()).toEqual([['confined arena', 8]]);
  pin.release();
  expect(open()).toEqual([]);
});

test("a stack starts at the caller, and a waiter's is its own", async () => {
  tracker.captureStackTraces = true;
  const pool = new MemorySegmentPool({ segmentSize: 8, maxSize: 1 });
  const first = (function taker() {
    return pool.acquire();
  })();
  const waiting = (function waiter() {
    return pool.acquireAsync();
  })();
  const top = () => tracker.activeAllocations()[0].stack.split('\n')[0];
  expect(top()).toMatch(/^at taker .*tracker\.test\.mjs/);
  first.release();
  await waiting;
  expect(top()).toMatch(/^at waiter /);
  expect(tracker.summary()).toMatch(/8 bytes in 1 allocation: lease from pool.*\n {4}at waiter/);
  pool.close();
});

describe('assertNoLeaks', () => {
  beforeEach(() => void (tracker.enabled = false));

  test('passes on what clean code returns or throws, and ignores what was open before', async () => {
    tracker.enabled = true;
    const earlier = Arena.ofConfined();
    expect(assertNoLeaks(() => (Arena.ofConfined().close(), 1))).toBe(1);
    expect(await assertNoLeaks(async () => 2)).toBe(2);
    expect(() => assertNoLeaks(() => lib.malloc(-1))).toThrowCode('INVALID_ARGUMENT');
    earlier.close();
  });

  test('names a leak and its line, and leaves the tracker off', async () => {
    expect(() => assertNoLeaks(() => lib.malloc(12))).toThrowCode(
      'LEAK',
      /12 bytes[^]*tracker\.test/,
    );
    const later = async () => void Arena.ofShared({ name: await 'late' });
    await expect(assertNoLeaks(later)).rejects.toThrowCode('LEAK', /"late"/);
    expect(tracker.trackAllocation('mine', 1)).toBe(0);
  });
});
