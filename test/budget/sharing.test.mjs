// Sorts and joins that share a manager with each other and with other holders.
import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { setImmediate as turn } from 'node:timers/promises';
import { Arena, MemoryManager, struct, u32 } from 'offheap-arena';
import { SpillBuffer } from 'offheap-arena/collections';
import { bytes, hashJoin, schema, sort } from 'offheap-arena/data';
import { describe, expect, test } from 'vitest';

const [KiB, MiB] = [2 ** 10, 2 ** 20];
const Row = struct({ k: u32, id: u32 });
const by = { schema: Row, by: 'k' };
const side = (source) => ({ source, schema: Row, key: 'k' });

/** The keys 0 to `count` - 1, shuffled. `count` must not be a multiple of 7,919. */
function* rows(count) {
  for (let id = 0; id < count; id++) yield { k: (id * 7919) % count, id };
}

/** Reads the rest, and checks that the keys go on from `next` to `count` - 1. */
async function expectKeys(batches, next, count) {
  let wrong = 0;
  for await (const batch of batches) for (const { k } of batch) if (k !== next++) wrong++;
  expect([wrong, next]).toEqual([0, count]);
}

test('a sort leaves headroom for requests that cannot wait', async () => {
  const memory = new MemoryManager({ byteSize: 4 * MiB });
  let least = Infinity;
  const onProgress = () => (least = Math.min(least, memory.availableBytes));
  const sorted = sort(rows(400_000), { ...by, memory, onProgress });
  await expectKeys(sorted.batches(), 0, 400_000);
  expect(sorted.stats.peakBytes).toBeGreaterThan(3 * MiB);
  expect(least).toBeGreaterThanOrEqual(MiB / 2);
});

test('a late sort gets its share from one that is emitting, and whose consumer is away', async () => {
  const memory = new MemoryManager({ byteSize: 8 * MiB });
  const Wide = schema({ k: u32, body: bytes });
  const body = Buffer.alloc(600);
  const [early, late] = [0, 1].map(() =>
    sort(
      Array.from(rows(9000), ({ k }) => ({ k, body })),
      { schema: Wide, by: 'k', memory },
    ),
  );
  const batches = early.batches();
  const { value: first } = await batches.next();
  expect(early.stats.spilledBytes).toBe(0);
  await expectKeys(late.batches(), 0, 9000);
  expect(late.stats.peakBytes).toBeGreaterThan(3 * MiB);
  await expectKeys(batches, first.length, 9000);
  memory.assertEmpty();
});

test.each([
  ['in memory', 120_000, 4 * MiB],
  ['from its runs', 600_000, 512 * KiB],
])('a sort that emits %s spills for its consumer, whose segment stays', async (_, count, size) => {
  const memory = new MemoryManager({ byteSize: size });
  let next = 0;
  for await (const segment of sort(rows(count), { ...by, memory }).segments()) {
    if (next === 0) await memory.reserveAsync('consumer', 0.85 * size - ((0.85 * size) % 1));
    for (let at = 0; at < segment.byteSize; at += 8) if (segment.getUint32(at) === next) next++;
  }
  expect(next).toBe(count);
});

describe.each([
  ['sort', (source, memory) => sort(source, { ...by, memory })],
  ['join', (source, memory) => hashJoin(side(rows(1e5)), side(source), { memory, type: 'semi' })],
])('a %s', (name, start) => {
  test('spills while its source is waiting for the memory', async () => {
    const memory = new MemoryManager({ byteSize: 8 * MiB });
    async function* source() {
      for (const row of rows(100_000)) {
        if (row.id === 99_000) await memory.reserveAsync('source', 6.75 * MiB);
        yield row;
      }
    }
    let published = 0;
    const listener = (it) => (published += it.source === name ? it.byteSize : 0);
    subscribe('offheap-arena:spill', listener);
    const result = start(source(), memory);
    const all = await result.toArray().finally(() => unsubscribe('offheap-arena:spill', listener));
    expect(new Set(all.map(({ k }) => k)).size).toBe(100_000);
    expect(published).toBeGreaterThan(0);
    expect(published).toBe(result.stats.spilledBytes);
  });

  test('waits for its minimum if another can spill, and is refused if none can', async () => {
    const memory = new MemoryManager({ byteSize: 4 * MiB });
    const holder = sort(rows(100_000), { ...by, memory }).batches();
    await holder.next();
    memory.reserve('fixed', memory.availableBytes);
    const result = start(rows(3), memory).batches();
    await result.next();
    await Promise.all([result.return(), holder.return()]);
    memory.reserve('fixed', memory.availableBytes - 200 * KiB);
    await expect(start(rows(3), memory).toArray()).rejects.toThrowCode('LIMIT', /fixed/);
    expect(memory.stats()).toMatchObject({ refusals: 1, waiting: 0 });
  });

  test('that is closed while it spills for a waiter gives everything back', async () => {
    for (const turns of [0, 1, 3]) {
      const memory = new MemoryManager({ byteSize: 8 * MiB });
      const result = start(rows(100_000), memory);
      await result.batches().next();
      const waiter = memory.reserveAsync('waiter', 6.75 * MiB);
      for (let left = turns; left > 0; left--) await turn();
      await Promise.all([result.close(), waiter]);
      expect(memory.holders()).toEqual([{ name: 'waiter', byteSize: 6.75 * MiB }]);
    }
  });
});

test('a failed spill for a waiter fails the sort, and still serves the waiter', async () => {
  const memory = new MemoryManager({ byteSize: 4 * MiB });
  const batches = sort(rows(100_000), { ...by, memory, tempDir: '/no/such/folder' }).batches();
  await batches.next();
  await memory.reserveAsync('waiter', 3 * MiB);
  await expect(batches.next()).rejects.toThrowCode('SPILL');
});

test('a join spills for a consumer that holds a segment, amid the matches of one key', async () => {
  const memory = new MemoryManager({ byteSize: 8 * MiB });
  const arena = Arena.ofConfined();
  const table = (ids) =>
    arena.allocateFrom(
      Row,
      Array.from({ length: ids }, (_, id) => ({ k: id % 2, id })),
    );
  const seen = new Uint8Array(4 * 100_000);
  const joined = hashJoin(side(table(4)), side(table(100_000)), { memory });
  for await (const [left, right] of joined.segments()) {
    if (memory.holders().length === 1) await memory.reserveAsync('consumer', 6.75 * MiB);
    for (let at = 4; at < left.byteSize; at += 8)
      seen[4 * right.getUint32(at) + left.getUint32(at)]++;
  }
  expect(seen.findIndex((count, at) => count !== Number(at % 2 === (at >> 2) % 2))).toBe(-1);
  arena.close();
});

test('a record too large for a share waits for others to spill', async () => {
  const Large = schema({ k: u32, body: bytes });
  const memory = new MemoryManager({ byteSize: 8 * MiB });
  const holder = sort(rows(250_000), { ...by, memory });
  await holder.batches().next();
  const large = (size) => [{ k: 1, body: Buffer.alloc(size) }];
  expect(await sort(large(2 * MiB), { schema: Large, by: 'k', memory }).toArray()).toHaveLength(1);
  await holder.close();
  const many = [...Array.from(rows(100_000), ({ k }) => ({ k, body: Buffer.alloc(0) }))];
  const sides = [large(MiB - 100), many].map((source) => ({ source, schema: Large, key: 'k' }));
  expect(await hashJoin(...sides, { memory }).toArray()).toHaveLength(1);
  memory.assertEmpty();
});

test.each(['left', 'right'])('a join with a large %s record can shrink', async (where) => {
  const Wide = schema({ k: u32, body: bytes });
  const memory = new MemoryManager({ byteSize: 8 * MiB });
  const [small, large] = [Buffer.alloc(400), Buffer.alloc(200 * KiB, 1)];
  // The join plans its buffers for a small share, and then its table gets a large one.
  memory.reserve('other', 6 * MiB);
  function* source(name) {
    memory.unreserve('other');
    for (const { k } of rows(9000)) yield { k, body: name === where && k === 0 ? large : small };
  }
  const sides = ['left', 'right'].map((it) => ({ source: source(it), schema: Wide, key: 'k' }));
  const keys = [];
  let byteSize = 0;
  for await (const [left, right] of hashJoin(...sides, { memory })) {
    if (keys.length === 5000) await memory.reserveAsync('consumer', 5 * MiB);
    if (left.k === right.k) keys.push(left.k);
    byteSize += left.body.length + right.body.length;
  }
  expect([keys.length, new Set(keys).size]).toEqual([9000, 9000]);
  expect(byteSize).toBe(17_999 * small.length + large.length);
});

test('a small sort holds only its result while that is read', async () => {
  const Wide = schema({ k: u32, body: bytes });
  const memory = new MemoryManager({ byteSize: 256 * KiB });
  const source = Array.from(rows(10), ({ k }) => ({ k, body: Buffer.alloc(k ? 100 : 32 * KiB) }));
  const sorted = sort(source, { schema: Wide, by: 'k', memory });
  await sorted.batches().next();
  expect(memory.stats().usedBytes).toBeLessThan(40 * KiB);
  await sorted.close();
});

test('a sort waits for a spill buffer that is closed while it spills', async () => {
  const memory = new MemoryManager({ byteSize: 256 * KiB });
  const body = await SpillBuffer.from(Array(4).fill(Buffer.alloc(64 * KiB)), { memory });
  const sorted = sort(rows(10), { ...by, memory }).toArray();
  expect(memory.stats().waiting).toBe(1);
  await body.close();
  expect(await sorted).toHaveLength(10);
  memory.assertEmpty();
});

test('callbacks run in the context that registered them', async () => {
  const storage = new AsyncLocalStorage();
  const seen = new Set();
  const note = (name) => () => seen.add(`${name} ${storage.getStore()}`);
  const memory = new MemoryManager({ byteSize: MiB });
  const result = storage.run('early', () => {
    memory.leaseResource('it', { byteSize: 1, create: () => 1, dispose: note('dispose') });
    return sort(rows(3), { ...by, memory, onProgress: note('progress') }).map(note('map'));
  });
  await storage.run('late', () => result.toArray().then(() => memory.close()));
  expect([...seen].sort()).toEqual(['dispose early', 'map early', 'progress early']);
});
