// The smoke suite: one check of each part that meets the runtime or the processor.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { Readable } = require('node:stream');
const { isMainThread, Worker } = require('node:worker_threads');
const lib = require('offheap-arena');
const collections = require('offheap-arena/collections');
const data = require('offheap-arena/data');
const { retry, RetryPolicy } = require('offheap-arena/retry');

const { Arena, f64, MemorySegment, struct, u32 } = lib;
const { json, OffHeapArray, OffHeapCache, OffHeapMap, OffHeapSet, SpillBuffer, utf8 } = collections;
const CLOSED = { code: 'ERR_OFFHEAP_CLOSED' };
const LIMIT = { code: 'ERR_OFFHEAP_LIMIT' };
const Point = struct({ id: u32, x: f64 });

/** Compares as JSON, because under a test runner the two sides can come from different realms. */
const assertSame = (actual, expected) =>
  assert.ok(JSON.stringify(actual) === JSON.stringify(expected));

const points = (count, idOf) => Array.from({ length: count }, (_, x) => ({ id: idOf(x), x }));

async function inArena(action, arena = Arena.ofConfined()) {
  const folder = fs.mkdtempSync(join(tmpdir(), 'offheap-smoke-'));
  try {
    await action(arena, folder);
  } finally {
    arena.close();
    fs.rmSync(folder, { recursive: true });
  }
}

/** Runs `body(exports, workerData)` on another thread, to its end. */
async function inWorker(body, workerData) {
  const source = `(${body})(
    {
      ...require(${JSON.stringify(require.resolve('offheap-arena'))}),
      ...require(${JSON.stringify(require.resolve('offheap-arena/collections'))}),
    },
    require('node:worker_threads').workerData,
  )`;
  await once(new Worker(source, { eval: true, workerData }), 'exit');
}

module.exports = {
  'fresh memory is zero and aligned, and close frees it'() {
    for (const byteSize of [24, 70_000, 5 << 20, 24, 70_000, 5 << 20]) {
      const arena = Arena.ofConfined();
      const segment = arena.allocate(byteSize, 4096);
      assert.equal(segment.address % 4096n, 0n);
      assert.ok(segment.toBuffer().equals(Buffer.alloc(byteSize)));
      segment.fill(0xab);
      assert.throws(() => segment.getUint8(byteSize), { code: 'ERR_OFFHEAP_OUT_OF_BOUNDS' });
      const whileOpen = lib.memoryUsage().liveBytes;
      arena[Symbol.dispose]();
      assert.throws(() => segment.getUint8(0), CLOSED);
      // The count is for the whole process, where a test runner's other threads change it too.
      if (isMainThread) assert.ok(whileOpen - lib.memoryUsage().liveBytes >= byteSize);
    }
  },

  'close revokes a view, and spares a pin until it is released'() {
    const arena = Arena.ofConfined();
    const segment = arena.allocateString('pinned');
    const view = segment.asBuffer();
    const pin = segment.pin();
    const { buffer } = pin;
    arena.close();
    assert.equal(view.length, 0);
    assert.equal(buffer.toString(), 'pinned\0');
    pin.release();
    assert.equal(buffer.length, 0);
  },

  'layouts and bulk operations agree with Buffer': () =>
    inArena((arena) => {
      const segment = arena.allocateFrom(
        Point,
        points(1000, (x) => x * 3),
      );
      Point.accessor('x').set(segment, 900, -0.5);
      const copy = segment.toBuffer();
      assert.equal(copy.readUInt32LE(16 * 999), 2997);
      assert.equal(copy.readDoubleLE(16 * 900 + 8), -0.5);
      copy[12_345] ^= 1;
      assert.equal(segment.mismatch(MemorySegment.wrap(copy)), 12_345);
    }),

  'a file is written, read and mapped': () =>
    inArena(async (arena, folder) => {
      const path = join(folder, 'text');
      const file = await fs.promises.open(path, 'w+');
      await arena.allocateString('a mapped file').writeTo(file, 0);
      arena.mapFile(path, { mode: 'write', offset: 2, byteSize: 1 }).fill('M'.charCodeAt(0));
      const target = arena.allocate(14);
      await target.readFrom(file, 0);
      await file.close();
      assert.equal(target.getString(), 'a Mapped file');
    }),

  'a worker writes to a shared arena and closes it for all': () =>
    inArena(async (arena) => {
      const segment = arena.allocate(8);
      const write = ({ MemorySegment }, it) => MemorySegment.attach(it).setInt32(4, 42);
      await inWorker(write, segment.share());
      assert.equal(segment.getInt32(4), 42);
      await inWorker(({ Arena }, it) => Arena.attach(it).close(), arena.share());
      assert.throws(() => segment.getInt32(4), CLOSED);
    }, Arena.ofShared()),

  'a pool is zeroed, and takes back what an ended worker held': async () => {
    const pool = new lib.MemorySegmentPool({ segmentSize: 4096, maxSize: 1, shared: true });
    const hold = ({ MemorySegmentPool }, it) => MemorySegmentPool.attach(it).acquire().fill(7);
    await inWorker(hold, pool.share());
    const lease = await pool.acquireAsync();
    assert.equal(lease.getUint8(0), 0);
    assert.throws(() => pool.acquire(), LIMIT);
    pool.release(lease);
    assert.throws(() => lease.getUint8(0), CLOSED);
    pool.close();
  },

  'a budget refuses, and a retry outlasts the refusal': async () => {
    const memory = new lib.MemoryManager({ byteSize: 1 << 20 });
    memory.reserve('first', 1 << 20);
    assert.throws(() => memory.reserve('second', 1), LIMIT);
    const policy = RetryPolicy.fixedDelay({ maxAttempts: 2, delayMs: 1 });
    const onRetry = () => memory.unreserve('first');
    await retry(() => memory.reserve('second', 1), { policy, onRetry });
    assert.equal(memory.availableBytes, (1 << 20) - 1);
    memory.close();
  },

  'a sort spills on two threads and keeps its order': () =>
    inArena(async (arena, tempDir) => {
      const records = points(300_000, (x) => (x * 7919) % 10_007);
      const options = { schema: Point, by: ['id'], memory: 4 << 20, threads: 2, tempDir };
      const sorted = data.sort(arena.allocateFrom(Point, records), options);
      assertSame(
        await sorted.toArray(),
        records.sort((a, b) => a.id - b.id),
      );
      assert.ok(sorted.stats.spilledBytes > 0);
    }),

  'strings sort by their UTF-8 bytes': async () => {
    const texts = ['\u{1F308}', 'a long shared prefix b', '\uFFFD', '', 'a long shared prefix a'];
    const options = { schema: data.schema({ text: data.utf8 }), by: ['text'] };
    const sorted = await data
      .sort(
        texts.map((text) => ({ text })),
        options,
      )
      .toArray();
    texts.sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
    assertSame(
      sorted.map(({ text }) => text),
      texts,
    );
  },

  'a join spills and finds each match': () =>
    inArena(async (_arena, tempDir) => {
      const side = (source) => ({ source, schema: Point, key: 'id' });
      const [left, right] = [points(1000, (x) => x * 600), points(300_000, (x) => x)];
      const joined = data.hashJoin(side(left), side(right), { memory: 4 << 20, tempDir });
      const pairs = (await joined.toArray()).sort(([a], [b]) => a.x - b.x);
      assertSame(
        pairs,
        left.slice(0, 500).map((point) => [point, right[point.id]]),
      );
      assert.ok(joined.stats.spilledBytes > 0);
    }),

  'a map grows, and is saved and loaded': () =>
    inArena(async (_arena, folder) => {
      const types = { key: utf8, value: Point };
      const [map, oracle] = [new OffHeapMap(types), new Map()];
      for (const point of points(30_000, (x) => (x * 7919) % 20_011)) {
        for (const each of [map, oracle]) {
          if (point.x % 5 === 0) each.delete(`é${point.id}`);
          else each.set(`é${point.id}`, point);
        }
      }
      await map.save(join(folder, 'map'));
      map.close();
      assert.throws(() => map.get('é1'), CLOSED);
      const loaded = await OffHeapMap.load(join(folder, 'map'), types);
      const byId = ([, a], [, b]) => a.id - b.id;
      assertSame([...loaded].sort(byId), [...oracle].sort(byId));
      loaded.close();
    }),

  'two threads add to one set': async () => {
    const set = new OffHeapSet({ key: u32, shared: true });
    const addOdd = ({ OffHeapSet, u32 }, handle) => {
      const attached = OffHeapSet.attach(handle, { key: u32 });
      for (let key = 1; key < 20_000; key += 2) attached.add(key);
    };
    const worker = inWorker(addOdd, set.share());
    for (let key = 0; key < 20_000; key += 2) assert.ok(set.tryAdd(key));
    await worker;
    assertSame([set.size, set.has(19_999), set.has(20_000)], [20_000, true, false]);
    set.close();
  },

  'an array grows until its limit refuses'() {
    const array = new OffHeapArray({ value: utf8, byteLimit: 1 << 20 });
    assert.throws(() => {
      for (;;) array.push(`row ${array.length}`);
    }, LIMIT);
    const { length } = array;
    assert.ok(length > 10_000);
    assertSame([array.at(0), array.pop()], ['row 0', `row ${length - 1}`]);
    array.close();
  },

  'a cache evicts within its limit'() {
    const cache = new OffHeapCache({ key: u32, value: utf8, byteLimit: 2 << 20 });
    for (let key = 0; key < 10_000; key++) cache.set(key, `${key}`.padEnd(1000));
    assert.equal(cache.get(9999), '9999'.padEnd(1000));
    const { byteSize, evictions } = cache.stats();
    assert.ok(byteSize <= 2 << 20 && evictions > 7000);
    cache.close();
  },

  'a cache in a file is shared, and outlasts its users': () =>
    inArena(async (_arena, folder) => {
      const path = join(folder, 'cache');
      const open = () => OffHeapCache.open(path, { key: utf8, value: json, byteLimit: 2 << 20 });
      const cache = open();
      cache.set('question', [6, 7]);
      await inWorker(({ json, OffHeapCache, utf8 }, path) => {
        const same = OffHeapCache.open(path, { key: utf8, value: json, byteLimit: 2 << 20 });
        const [a, b] = same.get('question');
        same.set('answer', a * b);
        same.close();
      }, path);
      assert.equal(cache.get('answer'), 42);
      cache.close();
      const reopened = open();
      assert.equal(reopened.get('answer'), 42);
      reopened.close();
    }),

  'a spill buffer returns what did not fit in memory': () =>
    inArena(async (_arena, tempDir) => {
      const chunks = Array.from({ length: 50 }, (_, index) => Buffer.alloc(70_001, index));
      const body = await SpillBuffer.from(Readable.from(chunks), { memory: 1 << 20, tempDir });
      assert.ok(body.stats().spilledBytes > 2 << 20);
      assert.ok(Buffer.concat(await body.toReadable().toArray()).equals(Buffer.concat(chunks)));
      await body.close();
    }),
};
