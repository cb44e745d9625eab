import { Arena, chars, f64, MemoryManager, struct, u32, u64 } from 'offheap-arena';
import { bytes, hashJoin, nullable, schema, utf8 } from 'offheap-arena/data';
import { describe, expect, test } from 'vitest';
import { KiB, MiB, randomInts, times } from '../support/records.mjs';
import { checkJoin, matchesOf, MIN_BUDGET, TYPES } from './support.mjs';

const Padded = schema({ id: u32, key: nullable(f64), pad: chars(1000) });
const Text = schema({ id: u32, key: nullable(utf8), pad: utf8 });

const padded = (keys) => ({
  source: keys.map((key, id) => ({ id, key, pad: 'p' })),
  schema: Padded,
  key: 'key',
});
const texts = (keys, padLength = (id) => 500 + (id % 1000)) => ({
  source: keys.map((key, id) => {
    return { id, key: key === null ? null : `key ${key}`, pad: 'p'.repeat(padLength(id)) };
  }),
  schema: Text,
  key: 'key',
});

/** Mostly distinct keys, with duplicates, nulls, NaN, both zeros and a few that are common. */
function skewedKeys(count, seed) {
  const random = randomInts(seed);
  const odd = [null, null, null, NaN, 0, -0, 1, 1];
  return times(count, () => (random(40) === 0 ? odd[random(odd.length)] : random(6000)));
}

describe.each([
  ['fixed-size', padded],
  ['variable-size', texts],
])('%s records', (_, sideOf) => {
  const [left, right] = [sideOf(skewedKeys(2500, 1)), sideOf(skewedKeys(4000, 2))];
  const matches = matchesOf(left, right);

  test.each(TYPES)('the %s join is the same under every budget', async (type) => {
    const join = (memory) => checkJoin(left, right, { type, memory, threads: 3 }, { matches });
    expect((await join(MIN_BUDGET)).spillDepth).toBeGreaterThan(1);
    for (const memory of [700 * KiB + 1, 3 * MiB]) {
      const stats = await join(memory);
      expect(stats).toMatchObject({ spillDepth: 1, chunkedPartitions: 0 });
      expect(stats.spilledPartitions).toBeGreaterThan(0);
      expect(stats.spilledBytes).toBeGreaterThan(0);
    }
    expect(await join(32 * MiB)).toMatchObject({ spilledBytes: 0, spillDepth: 0 });
  });

  test.each(TYPES)('the %s join finishes with one key larger than the budget', async (type) => {
    const hot = sideOf(times(3400, (id) => (id % 50 === 0 ? id : 7)));
    const few = sideOf([7, null, 7, ...times(600, (id) => 25 * id)]);
    for (const memory of [MIN_BUDGET, 2 * MiB]) {
      const options = { type, memory, threads: 2 };
      expect((await checkJoin(few, hot, options)).chunkedPartitions).toBe(1);
    }
    await checkJoin(hot, few, { type, memory: MIN_BUDGET });
  });

  test.each(TYPES)(
    'the %s join keeps spilled rows that the other side never touches',
    async (type) => {
      const many = sideOf(times(1500, (id) => (id % 2 === 0 ? id : null)));
      for (const few of [sideOf([]), sideOf([4, 5])]) {
        const stats = await checkJoin(few, many, { type, memory: MIN_BUDGET });
        expect(stats.spilledPartitions).toBeGreaterThan(2);
      }
    },
  );
});

test.each(TYPES)(
  'the %s join finishes with a key larger than the budget on both sides',
  async (type) => {
    const large = () => 20 * KiB;
    const left = texts([...times(20, () => 1), ...times(60, (id) => id)], large);
    const right = texts([...times(6, (id) => 2 * id + 40), ...times(40, () => 1), 500], large);
    const stats = await checkJoin(left, right, { type, memory: MIN_BUDGET });
    expect(stats.chunkedPartitions).toBeGreaterThan(0);
  },
);

test('spills only what does not fit', async () => {
  const side = padded(times(8000, (id) => id));
  const result = hashJoin(side, side, { type: 'anti', memory: 8 * MiB, threads: 2 });
  expect(await result.toArray()).toEqual([]);
  expect(result.stats.spilledBytes).toBeGreaterThan(0);
  expect(result.stats.spilledBytes).toBeLessThan(0.5 * 2 * 8000 * Padded.byteSize);
});

describe('large records', () => {
  const Blob = schema({ id: u32, key: u32, data: bytes });
  const HEAD = 16;
  const blobs = (sizes) => ({
    source: sizes.map((size, id) => ({ id, key: id % 23, data: Buffer.alloc(size - HEAD, id) })),
    schema: Blob,
    key: 'key',
  });

  test.each([MIN_BUDGET, 300_001, MiB, 2.5 * MiB])(
    'join up to an eighth of %i bytes',
    async (memory) => {
      const random = randomInts(memory);
      const most = Math.floor(memory / 8);
      const sizes = (count) => [
        ...times(count, (id) => HEAD + random(id % 3 === 0 ? ((most - HEAD) * id) / count : 5000)),
        most,
        most,
      ];
      for (const type of ['full', 'semi']) {
        const options = { type, memory, threads: 2 };
        const stats = await checkJoin(blobs(sizes(30)), blobs(sizes(120)), options);
        expect(stats.spilledBytes).toBeGreaterThan(0);
      }
    },
  );

  test('of the largest size and one key join under the smallest budget', async () => {
    const side = blobs(times(9, () => MIN_BUDGET / 8));
    for (const record of side.source) record.key = 1;
    const stats = await checkJoin(side, side, { type: 'full', memory: MIN_BUDGET });
    expect(stats.chunkedPartitions).toBe(1);
  });

  test('stay in memory if they fit', async () => {
    const side = blobs([100, 3 * MiB, 100]);
    expect((await checkJoin(side, side, { memory: 32 * MiB })).spilledBytes).toBe(0);
  });

  test('are refused beyond that, with both sizes', async () => {
    const [small, large] = [blobs([100]), blobs([100, MiB / 8 + 1])];
    await expect(hashJoin(large, small, { memory: MiB }).toArray()).rejects.toThrowCode(
      'LIMIT',
      /left record at position 1 takes 131,073 bytes.* 1,048,576 bytes.* 131,072 bytes/,
    );
    const Wide = struct({ key: u32, pad: chars(MiB / 8) });
    const arena = Arena.ofConfined();
    for (const source of [arena.allocate(Wide), [{ key: 1, pad: '' }]]) {
      const result = hashJoin(small, { source, schema: Wide, key: 'key' }, { memory: MiB });
      await expect(result.toArray()).rejects.toThrowCode('LIMIT', /right record at position 0/);
    }
    arena.close();
  });
});

describe('keys 0 to K - 1, each V times', () => {
  const Pair = struct({ key: u64, copy: u64 });
  function pairs(arena, [keyCount, copies]) {
    const source = arena.allocate(Pair, keyCount * copies);
    const words = source.asTypedArray(Uint32Array);
    for (let row = 0; row < keyCount * copies; row++) {
      words[4 * row] = row % keyCount;
      words[4 * row + 2] = row / keyCount;
    }
    return { source, schema: Pair, key: 'key' };
  }

  test.each([
    [[100_000, 3], [100_000, 10], 28 * MiB, 3_000_000],
    [[1_000_000, 1], [20, 1], 4 * MiB, 20],
    [[40_000, 2], [40_000, 1], 33 * 32 * KiB, 80_000],
    [[1, 2_000_000], [1, 2], 4 * MiB, 4_000_000],
  ])('table %j and probe %j', async (table, probe, byteSize, rowCount) => {
    const arena = Arena.ofConfined();
    const memory = new MemoryManager({ byteSize });
    const seen = new Uint8Array(rowCount);
    const result = hashJoin(pairs(arena, probe), pairs(arena, table), { memory });
    for await (const segments of result.segments()) {
      const pins = segments.map((segment) => segment.pin());
      const [a, b] = pins.map((pin) => new Uint32Array(pin.buffer.buffer));
      for (let at = 0; at < b.length; at += 4) {
        if (a[at] === b[at]) seen[(a[at] * probe[1] + a[at + 2]) * table[1] + b[at + 2]]++;
      }
      for (const pin of pins) pin.release();
    }
    expect(result.stats.outputRecords).toBe(rowCount);
    expect(seen.indexOf(0)).toBe(-1);
    memory.assertEmpty();
    arena.close();
  });

  test('a right join keeps a million rows that 20 do not match', async () => {
    const arena = Arena.ofConfined();
    const sides = [pairs(arena, [20, 1]), pairs(arena, [1_000_000, 1])];
    const counts = [0, 0];
    for await (const rows of hashJoin(...sides, { type: 'right', memory: 4 * MiB }).batches()) {
      for (const [left] of rows) counts[left === null ? 0 : 1]++;
    }
    expect(counts).toEqual([999_980, 20]);
    arena.close();
  });
});
