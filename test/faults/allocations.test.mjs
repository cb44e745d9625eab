import { expect, test } from 'vitest';
import { canFailAllocations, inFaultyChild } from '../support/faults.mjs';

async function failEach({ lib, assert, failEachAllocation, collectUntil }) {
  const { Arena, MemoryManager, MemorySegment, MemorySegmentPool, memoryUsage } = lib;
  const tracker = lib.ResourceTracker.getInstance();
  tracker.enabled = true;
  const memory = new MemoryManager({ byteSize: 2 ** 30, pageSize: 2 ** 22 });
  const opened = [];
  const keep = (it) => (opened.push(it), it);
  // Larger than any block that is cached, so that each run asks the addon for the same.
  const LARGE = 2 ** 22;

  const usePool = async (shared) => {
    const options = { segmentSize: 100, maxSize: 3, initialSize: 1, shared, memory };
    const pool = keep(new MemorySegmentPool(options));
    const leases = [pool.acquire(), pool.acquire(), pool.acquire(), pool.acquire(5000)];
    const waiting = pool.acquireAsync();
    leases[0].release();
    keep((await waiting).pin());
    if (shared) MemorySegmentPool.attach(pool.share()).stats();
  };
  const scenarios = {
    arena() {
      const arena = keep(Arena.ofConfined({ memory }));
      const segment = arena.allocate(LARGE).fill(1);
      segment.asBuffer();
      keep(segment.pin());
      arena.allocate(LARGE, 2 ** 21);
      arena.mapFile(process.execPath, { mode: 'private', byteSize: 100 }).flushSync();
    },
    sharedArena() {
      const arena = keep(Arena.ofShared({ memory, byteLimit: 4 * LARGE }));
      const segment = arena.allocate(LARGE);
      Arena.attach(arena.share()).allocate(LARGE);
      MemorySegment.attach(segment.share()).asBuffer();
    },
    malloc() {
      const small = keep(lib.malloc(LARGE).fill(7));
      try {
        keep(lib.realloc(small, 2 * LARGE));
      } catch (error) {
        assert.equal(small.getUint8(LARGE - 1), 7);
        throw error;
      }
    },
    async pages() {
      keep({ [Symbol.dispose]: () => memory.releaseAll('owner') });
      memory.reserve('owner', 10);
      await memory.allocatePagesAsync('owner', 3);
    },
    pool: () => usePool(false),
    sharedPool: () => usePool(true),
  };

  const failed = {};
  for (const [name, scenario] of Object.entries(scenarios)) {
    let refusals = 0;
    await failEachAllocation(scenario, (error, nth) => {
      const where = `${name}, allocation ${nth}`;
      if (error) assert.equal(error.code, 'ERR_OFFHEAP_OUT_OF_MEMORY', `${where}: ${error.stack}`);
      if (error) refusals++;
      for (const it of opened.splice(0)) it[Symbol.dispose]();
      assert.deepEqual(memory.holders(), [], where);
      assert.deepEqual(tracker.activeAllocations(), [], where);
      assert.equal(memoryUsage().liveBytes, 0, where);
    });
    failed[name] = refusals;
  }
  await collectUntil(() => memoryUsage().quarantinedBytes === 0);
  return failed;
}

test.runIf(canFailAllocations)(
  'each failed allocation is a coded error, and nothing leaks',
  async () => {
    const refusals = await inFaultyChild(failEach);
    expect(Object.keys(refusals)).toHaveLength(6);
    for (const count of Object.values(refusals)) expect(count).toBeGreaterThan(3);
  },
);
