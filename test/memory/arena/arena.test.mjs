import fc from 'fast-check';
import { Arena, MemorySegment, memoryUsage } from 'offheap-arena';
import { describe, expect, test } from 'vitest';

const KINDS = ['ofConfined', 'ofShared', 'ofAuto'];
const isZero = (segment) => segment.equals(new Uint8Array(segment.byteSize));

describe.each(KINDS)('Arena.%s', (kind) => {
  test('close frees at once, and a second close does nothing', () => {
    const before = memoryUsage().liveBytes;
    const arena = Arena[kind]();
    const segment = arena.allocate(10 * 2 ** 20);
    expect(memoryUsage().liveBytes - before).toBe(10 * 2 ** 20);
    expect([arena.isAlive, segment.isAlive]).toEqual([true, true]);
    arena.close();
    arena.close();
    expect([arena.isAlive, segment.isAlive]).toEqual([false, false]);
    expect(memoryUsage().liveBytes).toBe(before);
    expect(memoryUsage().peakBytes).toBeGreaterThanOrEqual(10 * 2 ** 20);
  });

  test('a closed arena refuses everything, by name', () => {
    const arena = Arena[kind]({ name: 'uploads' });
    arena.allocate(8);
    arena[Symbol.dispose]();
    expect(() => arena.allocate(0)).toThrowCode('CLOSED', /"uploads" is closed/);
    expect(() => arena.allocateString('a')).toThrowCode('CLOSED');
    expect(() => arena.onClose(() => {})).toThrowCode('CLOSED');
    expect(() => arena.mapFile(process.execPath, { mode: 'read' })).toThrowCode('CLOSED');
  });

  test('segments are zero, aligned and apart, in recycled blocks too', () => {
    const size = fc.oneof(fc.nat(100), fc.nat(20_000), fc.nat(300_000));
    const request = fc.tuple(size, fc.oneof(fc.nat(4), fc.nat(14)));
    const property = (requests) => {
      const arena = Arena[kind]();
      const segments = requests.map(([byteSize, shift], index) => {
        const segment = arena.allocate(byteSize, 2 ** shift);
        expect(segment.byteSize).toBe(byteSize);
        expect(segment.address % BigInt(Math.max(8, 2 ** shift))).toBe(0n);
        expect(isZero(segment)).toBe(true);
        return segment.fill(index + 1);
      });
      const isIntact = (segment, index) =>
        segment.equals(Buffer.alloc(segment.byteSize, index + 1));
      expect(segments.every(isIntact)).toBe(true);
      arena.close();
    };
    fc.assert(fc.property(fc.array(request, { maxLength: 30 }), property), { numRuns: 60 });
  });

  test('byteLimit is never passed, and a refusal takes nothing', () => {
    const property = (byteLimit, sizes) => {
      const arena = Arena[kind]({ byteLimit });
      let used = 0;
      for (const size of sizes) {
        if (used + size <= byteLimit) used += arena.allocate(size).byteSize;
        else expect(() => arena.allocate(size)).toThrowCode('LIMIT');
      }
      arena.allocate(byteLimit - used);
      expect(() => arena.allocate(1)).toThrowCode('LIMIT');
      arena.close();
    };
    fc.assert(fc.property(fc.nat(50_000), fc.array(fc.nat(30_000)), property), { numRuns: 40 });
  });

  test('asyncDispose waits for pins', async () => {
    const arena = Arena[kind]();
    const pin = arena.allocate(8).pin();
    const events = [];
    const disposed = arena[Symbol.asyncDispose]().then(() => events.push('disposed'));
    expect(arena.isAlive).toBe(false);
    await new Promise(setImmediate);
    events.push('released');
    pin.release();
    await disposed;
    expect(events).toEqual(['released', 'disposed']);
  });
});

test('every power of two up to 2 MiB aligns the address, for size 0 too', () => {
  const arena = Arena.ofConfined();
  for (let alignment = 1; alignment <= 2 ** 21; alignment *= 2) {
    for (const size of [0, 1, 5000]) {
      const fresh = Arena.ofConfined();
      for (const each of [arena, fresh]) {
        expect(each.allocate(size, alignment).address % BigInt(alignment)).toBe(0n);
      }
      fresh.close();
    }
  }
  arena.close();
});

test('bad sizes and alignments leave the arena usable', () => {
  const arena = Arena.ofConfined({ byteLimit: 2 ** 51 });
  const first = arena.allocate(8);
  for (const size of [-1, 1.5, NaN, '8', undefined, null, -8n, 2n ** 53n, Infinity, 2 ** 53, {}]) {
    expect(() => arena.allocate(size)).toThrowCode('INVALID_ARGUMENT');
  }
  for (const alignment of [0, 3, -8, 1.5, NaN, '8', null, 2 ** 32]) {
    expect(() => arena.allocate(8, alignment)).toThrowCode('INVALID_ARGUMENT');
  }
  expect(() => arena.allocate(-1)).toThrow(RangeError);
  expect(() => arena.allocate('8')).toThrow(TypeError);
  for (let i = 0; i < 3; i++) {
    expect(() => arena.allocate(2 ** 50)).toThrowCode('OUT_OF_MEMORY', /1,125,899,906,842,624/);
  }
  expect(arena.allocate(8).address).toBe(first.address + 8n);
  arena.close();
});

test('bad options are refused', () => {
  const bad = [null, 3, { name: 1 }, { byteLimit: -1 }, { byteLimit: '1' }, { memory: {} }];
  for (const options of [...bad, { memory: null }, { limit: 10 }]) {
    expect(() => Arena.ofConfined(options)).toThrowCode('INVALID_ARGUMENT');
  }
  expect(() => new Arena()).toThrowCode('INVALID_ARGUMENT');
  expect(() => new MemorySegment()).toThrowCode('INVALID_ARGUMENT');
});

test('a limit says how much was asked for and is left', () => {
  const arena = Arena.ofConfined({ name: 'cache', byteLimit: 1000 });
  arena.allocate(600);
  expect(() => arena.allocate(500)).toThrowCode('LIMIT', /"cache".*500 bytes.*400 bytes left/);
  arena.close();
});

test('the global arena cannot be closed, and disposing of it does nothing', async () => {
  const arena = Arena.global();
  const segment = arena.allocate(8);
  expect(Arena.global()).toBe(arena);
  expect(() => arena.close()).toThrowCode('UNSUPPORTED');
  arena[Symbol.dispose]();
  await arena[Symbol.asyncDispose]();
  expect(segment.isAlive).toBe(true);
});

describe('close actions', () => {
  test('run once, newest first, on a closed arena', () => {
    const arena = Arena.ofConfined();
    const seen = [];
    for (const name of ['a', 'b']) arena.onClose(() => seen.push([name, arena.isAlive]));
    arena.onClose(() => arena.close());
    arena.close();
    arena.close();
    expect(seen).toEqual([
      ['b', false],
      ['a', false],
    ]);
    expect(() => Arena.ofAuto().onClose('a')).toThrowCode('INVALID_ARGUMENT');
  });

  test('of 21, 20 throw: all run, memory is freed, and one error carries the 20', () => {
    const before = memoryUsage().liveBytes;
    const arena = Arena.ofConfined();
    arena.allocate(2 ** 22);
    let ran = 0;
    for (let i = 0; i < 21; i++) {
      arena.onClose(() => {
        ran++;
        if (i !== 10) throw new Error(`action ${i}`);
      });
    }
    const shape = { name: 'AggregateError', code: 'ERR_OFFHEAP_CLOSE_ACTION' };
    const errors = expect.objectContaining({ length: 20 });
    expect(() => arena.close()).toThrow(expect.objectContaining({ ...shape, errors }));
    expect(ran).toBe(21);
    expect(memoryUsage().liveBytes).toBe(before);
  });
});

test('the block cache stays within 8 MiB', () => {
  const arenas = Array.from({ length: 200 }, () => Arena.ofConfined());
  arenas.forEach((arena, index) => arena.allocate(2 ** (10 + (index % 12))));
  arenas.forEach((arena) => arena.close());
  expect(memoryUsage().cachedBytes).toBeGreaterThan(0);
  expect(memoryUsage().cachedBytes).toBeLessThanOrEqual(8 * 2 ** 20);
});
