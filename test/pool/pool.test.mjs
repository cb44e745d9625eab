import { getEventListeners } from 'node:events';
import fc from 'fast-check';
import { Arena, MemoryManager, MemorySegmentPool, memoryUsage } from 'offheap-arena';
import { describe, expect, onTestFinished, test } from 'vitest';

const turn = () => new Promise(setImmediate);

describe.each([
  ['a pool', false],
  ['a shared pool', true],
])('%s', (_, shared) => {
  function poolOf(options) {
    const pool = new MemorySegmentPool({ segmentSize: 128, maxSize: 1, shared, ...options });
    onTestFinished(() => pool.close());
    return pool;
  }

  test('grows to its maximum, and then refuses', () => {
    const pool = poolOf({ initialSize: 2, maxSize: 5, name: 'uploads' });
    expect(pool.stats()).toMatchObject({ total: 2, available: 2, inUse: 0 });
    const leases = [pool.acquire(), pool.acquire(), pool.acquire(100)];
    expect(pool.stats()).toMatchObject({ total: 3, available: 0, inUse: 3 });
    leases.push(pool.acquire(), pool.tryAcquire());
    expect(leases.map((it) => it.byteSize)).toEqual(Array(5).fill(128));
    expect(() => pool.acquire()).toThrowCode('LIMIT', /"uploads".*all 5/);
    expect(pool.tryAcquire()).toBeUndefined();
    for (const lease of leases) lease[Symbol.dispose]();
    expect(pool.stats()).toMatchObject({ total: 5, available: 5, peak: 5, acquisitions: 5 });
  });

  test.each([
    [undefined, 0],
    [false, 42],
  ])(
    'with zeroOnRelease %s, a new lease reads %d and the old one is invalid',
    (zeroOnRelease, byte) => {
      const pool = poolOf({ zeroOnRelease });
      const old = pool.acquire().fill(42);
      const [address, slice] = [old.address, old.asSlice(1)];
      pool.release(old);
      const lease = pool.acquire();
      expect([lease.address, lease.getUint8(0), lease.getUint8(127)]).toEqual([
        address,
        byte,
        byte,
      ]);
      expect([old.isAlive, slice.isAlive]).toEqual([false, false]);
      pool.release(old);
      expect([lease.isAlive, pool.stats().available]).toEqual([true, 0]);
    },
  );

  test('takes back only its own leases', () => {
    const pool = poolOf();
    const lease = pool.acquire();
    for (const foreign of [
      lease.asSlice(0),
      poolOf().acquire(),
      Arena.ofAuto().allocate(128),
      null,
    ]) {
      expect(() => pool.release(foreign)).toThrowCode('INVALID_ARGUMENT');
    }
    expect(() => pool.release(lease, lease)).toThrowCode('INVALID_ARGUMENT', /one lease/);
    expect(pool.stats()).toMatchObject({ total: 1, available: 0 });
  });

  test('aligns on request', () => {
    for (const byteAlignment of [64, 4096, 2 ** 16]) {
      const pool = poolOf({ byteAlignment, maxSize: 3 });
      for (const size of [0, 0, 0, 1000]) {
        expect(pool.acquire(size).fill(1).address % BigInt(byteAlignment)).toBe(0n);
      }
    }
  });

  test('serves an oversize request outside, and frees it on release', () => {
    const pool = poolOf();
    const before = memoryUsage().liveBytes;
    const large = pool.acquire(2 ** 22);
    expect(large.byteSize).toBe(2 ** 22);
    expect(pool.stats()).toMatchObject({ total: 0, oversizeInUse: 1, acquisitions: 1 });
    pool.release(large);
    expect(pool.stats()).toMatchObject({ total: 0, oversizeInUse: 0, oversizeAcquisitions: 1 });
    expect(memoryUsage().liveBytes).toBe(before);
    expect(() => pool.acquire(2 ** 50)).toThrowCode('OUT_OF_MEMORY');
  });

  test('a pinned lease returns with its pin', async () => {
    const pool = poolOf();
    const lease = pool.acquire();
    const pin = lease.pin();
    lease.release();
    expect(pool.tryAcquire()).toBeUndefined();
    const waiting = pool.acquireAsync();
    pin.buffer.fill(1);
    pin.release();
    expect((await waiting).getUint8(0)).toBe(0);
  });

  test('waiters are served in order, and one that aborts takes nothing', async () => {
    const pool = poolOf();
    const held = pool.acquire();
    const controller = new AbortController();
    const events = [];
    // This listener runs first, and frees the segment before the waiter has heard of the abort.
    controller.signal.addEventListener('abort', () => held.release());
    const waiters = [controller.signal, undefined, controller.signal, undefined].map(
      (signal, index) =>
        pool.acquireAsync({ signal }).then(
          (lease) => (events.push(index), turn().then(() => lease.release())),
          (error) => events.push(error),
        ),
    );
    expect(pool.stats().waiting).toBe(4);
    controller.abort('stop');
    expect(pool.tryAcquire()).toBeUndefined();
    await Promise.all(waiters);
    expect(events.filter((it) => it !== 'stop')).toEqual([1, 3]);
    await expect(pool.acquireAsync({ signal: controller.signal })).rejects.toBe('stop');
    expect(pool.stats()).toMatchObject({ available: 1, waiting: 0, acquisitions: 3 });
  });

  test('close rejects the waiters, invalidates the leases and frees everything', async () => {
    const before = memoryUsage().liveBytes;
    const memory = new MemoryManager({ byteSize: 1000 });
    const pool = poolOf({ memory, maxSize: 2 });
    const leases = [pool.acquire(), pool.acquire(), pool.acquire(500)];
    const pin = leases[0].pin();
    const waiters = [pool.acquireAsync(), pool.acquireAsync({ minByteSize: 500 })];
    pool.close();
    for (const waiter of waiters) await expect(waiter).rejects.toThrowCode('CLOSED');
    await expect(pool.acquireAsync()).rejects.toThrowCode('CLOSED');
    expect(() => pool.tryAcquire()).toThrowCode('CLOSED');
    for (const lease of leases) pool.release(lease);
    expect([pool, ...leases].some((it) => it.isAlive)).toBe(false);
    expect(pool.stats()).toMatchObject({ total: 1, inUse: 1, waiting: 0 });
    expect(memory.availableBytes).toBeLessThan(1000);
    pin.release();
    expect(pool.stats()).toMatchObject({ total: 0, available: 0, inUse: 0 });
    expect([memory.availableBytes, memoryUsage().liveBytes]).toEqual([1000, before]);
  });

  test('what can never fit its budget fails at once', async () => {
    const memory = new MemoryManager({ byteSize: 1000 });
    expect(() => poolOf({ memory, segmentSize: 1001 })).toThrowCode('LIMIT', /never fit/);
    expect(() => poolOf({ memory, initialSize: 8, maxSize: 8 })).toThrowCode('LIMIT');
    expect(memory.availableBytes).toBe(1000);
    // The pool's own idle segment leaves less than this, for good.
    const oversize = poolOf({ memory, initialSize: 1 }).acquireAsync({ minByteSize: 900 });
    await expect(oversize).rejects.toThrowCode('LIMIT', /never fit/);
  });

  test('random use agrees with a model', () => {
    const step = fc.tuple(
      fc.constantFrom('acquire', 'acquire', 'release', 'pin', 'unpin'),
      fc.nat(),
    );
    const property = (steps) => {
      const pool = poolOf({ maxSize: 4 });
      const leases = [];
      const inUse = () => leases.filter((it) => it.isHeld || it.pin).length;
      for (const [action, pick] of steps) {
        const lease = leases[pick % leases.length];
        if (action === 'acquire') {
          const segment = pool.tryAcquire();
          expect(segment === undefined).toBe(inUse() === 4);
          expect(segment?.getUint8(5) ?? 0).toBe(0);
          if (segment) leases.push({ segment: segment.fill(leases.length + 1), isHeld: true });
        } else if (action === 'release' && lease) {
          pool.release(lease.segment);
          lease.isHeld = false;
        } else if (action === 'pin' && lease?.isHeld) {
          lease.pin ??= lease.segment.pin();
        } else if (action === 'unpin' && lease) {
          lease.pin = lease.pin?.release();
        }
        expect(pool.stats().inUse).toBe(inUse());
      }
      leases.forEach(({ segment, isHeld, pin }, index) => {
        if (isHeld || pin) expect(pin?.buffer[5] ?? segment.getUint8(5)).toBe(index + 1);
        pin?.release();
      });
    };
    fc.assert(fc.property(fc.array(step, { maxLength: 60, size: 'max' }), property), {
      numRuns: 50,
    });
  });
});

test('a pool that its budget holds back waits for the budget', async () => {
  const memory = new MemoryManager({ byteSize: 300 });
  const pool = new MemorySegmentPool({ segmentSize: 100, maxSize: 9, memory });
  memory.reserve('cache', 200);
  pool.acquire();
  expect(() => pool.acquire()).toThrowCode('LIMIT', /100 bytes to pool.*cache \(200 bytes\)/);
  const [first, second] = [pool.acquireAsync(), pool.acquireAsync()];
  memory.unreserve('cache', 150);
  expect((await first).byteSize).toBe(100);
  memory.close();
  await expect(second).rejects.toThrowCode('CLOSED');
  pool.close();
  expect(memory.availableBytes).toBe(300);
});

test('waiters that share a signal leave one listener on it, and none at the end', async () => {
  const pool = new MemorySegmentPool({ segmentSize: 8, maxSize: 1 });
  const { signal } = new AbortController();
  const use = () => pool.acquireAsync({ signal }).then((lease) => lease.release());
  const waiters = Array.from({ length: 50 }, use);
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  await Promise.all(waiters);
  expect(getEventListeners(signal, 'abort')).toHaveLength(0);
});

test('bad options are refused', async () => {
  const good = { segmentSize: 8, maxSize: 2 };
  const changes = [{ segmentSize: 0 }, { maxSize: 0 }, { maxSize: undefined }, { initialSize: 3 }];
  changes.push({ zeroOnRelease: 0 }, { byteAlignment: 3 }, { memory: 100 }, { size: 1 });
  for (const options of [undefined, ...changes.map((change) => ({ ...good, ...change }))]) {
    expect(() => new MemorySegmentPool(options)).toThrowCode('INVALID_ARGUMENT');
  }
  const pool = new MemorySegmentPool(good);
  expect(() => pool.acquire(-1)).toThrowCode('INVALID_ARGUMENT');
  await expect(pool.acquireAsync({ signal: {} })).rejects.toThrowCode('INVALID_ARGUMENT');
  expect(() => pool.share()).toThrowCode('WRONG_THREAD');
});
