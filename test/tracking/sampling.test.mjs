import { Arena, assertNoLeaks, malloc, MemorySegmentPool, ResourceTracker } from 'offheap-arena';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { inChild, runNode } from '../support/child.mjs';

const tracker = ResourceTracker.getInstance();

beforeEach(() => {
  tracker.clear();
  tracker.enabled = tracker.captureStackTraces = true;
});
afterEach(() => void (tracker.sampleRate = 1));

const pool = new MemorySegmentPool({ segmentSize: 8, maxSize: 4000 });
const openers = {
  arenas: () => Arena.ofConfined(),
  blocks: () => malloc(8),
  leases: () => pool.acquire(),
};

test.each([
  ['arenas', 1 / 16],
  ['blocks', 16],
  ['leases', 16],
])('about one in sixteen %s is recorded at the rate %d, with its stack', (kind, rate) => {
  tracker.sampleRate = rate;
  expect(tracker.sampleRate).toBe(rate);
  const owners = Array.from({ length: 4000 }, openers[kind]);
  const records = tracker.activeAllocations();
  // 250 are expected, and these bounds are over seven standard deviations away.
  expect(records.length).toBeGreaterThan(140);
  expect(records.length).toBeLessThan(370);
  expect(records.every(({ stack }) => stack.includes('sampling.test'))).toBe(true);
  expect(tracker.summary()).toMatch(/not released, in a sample of 1 in 16\n/);
  for (const owner of owners) owner[Symbol.dispose]();
  expect(tracker.stats().activeCount).toBe(0);
});

test('assertNoLeaks sees everything at any rate', () => {
  tracker.sampleRate = 1e9;
  const leak = () => Object.values(openers).map((open) => open());
  expect(() => assertNoLeaks(leak)).toThrowCode('LEAK', /in 3 allocations leaked\n/);
});

test('a rate that is neither a fraction nor a whole number is refused', () => {
  for (const rate of [0, -1, 1.5, NaN, Infinity, '8', null]) {
    expect(() => (tracker.sampleRate = rate)).toThrowCode('INVALID_ARGUMENT');
  }
  expect(tracker.sampleRate).toBe(1);
});

test('the rate belongs to the whole process', async () => {
  const seen = await inChild(({ lib, inWorker }) => {
    lib.ResourceTracker.getInstance().sampleRate = 0.01;
    return inWorker(({ lib }) => lib.ResourceTracker.getInstance().sampleRate);
  });
  expect(seen).toBe(0.01);
});

test.each([
  ['1/8', /in \d{3} allocations leaked, in a sample of 1 in 8\n/],
  ['8', /in \d{3} allocations leaked, in a sample of 1 in 8\n/],
  ['often', /OFFHEAP_SAMPLE_RATE must be a rate/],
])('leak-check with OFFHEAP_SAMPLE_RATE=%s', async (rate, expected) => {
  const app = "for (let i = 0; i < 2000; i++) require('offheap-arena').malloc(1)";
  const { status, stderr } = await runNode(['-r', 'offheap-arena/leak-check', '-e', app], {
    env: { OFFHEAP_SAMPLE_RATE: rate },
  });
  expect([status, stderr]).toEqual([1, expect.stringMatching(expected)]);
});
