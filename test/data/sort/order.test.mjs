import fc from 'fast-check';
import { Arena, chars, f64, MemoryManager, struct, u8, u32, u64 } from 'offheap-arena';
import { bytes, nullable, schema, sort, utf8 } from 'offheap-arena/data';
import { describe, expect, test } from 'vitest';
import { sorted } from '../support/order.mjs';
import { assertSameRecords, KiB, MiB, randomInts, tables, times } from '../support/records.mjs';

/** Sorts, compares with `Array.prototype.sort`, and gives the statistics. */
async function check(records, options, expected = sorted(records, options.by)) {
  const result = sort(records, options);
  assertSameRecords(await result.toArray(), expected);
  expect(result.stats.peakBytes).toBeLessThanOrEqual(options.memory?.byteSize ?? options.memory);
  return result.stats;
}

test('any schema and key sort as the oracle does', () =>
  fc.assert(
    fc.asyncProperty(tables(), async ({ records, ...options }) => {
      await check(records, { ...options, memory: MiB });
    }),
    { numRuns: 300 },
  ));

test('any schema and key merge as the oracle does', () =>
  fc.assert(
    fc.asyncProperty(tables(), async ({ records: few, ...options }) => {
      fc.pre(few.length > 1);
      const next = randomInts(few.length);
      const ranks = new Map(sorted(few, options.by).map((record, rank) => [record.f0, rank]));
      const records = times(12_000, (id) => ({ ...few[next(few.length)], id }));
      // The oracle is slow on random input, and fast on input that is nearly in order.
      const near = records.toSorted((a, b) => ranks.get(a.f0) - ranks.get(b.f0));
      const expected = sorted(near, [...options.by, 'id']);
      const stats = await check(records, { ...options, memory: 256 * KiB }, expected);
      expect(stats.spilledRuns).toBeGreaterThan(1);
    }),
    { numRuns: 12 },
  ));

test('NaN is last, -0 ties with 0 and keeps its sign, and nulls are last both ways', async () => {
  const Row = schema({ x: nullable(f64) });
  const records = [NaN, 0, undefined, Infinity, -0, -1, null, 0].map((x) => ({ x }));
  const values = async (order) =>
    (await sort(records, { schema: Row, by: { field: 'x', ...order } }).toArray()).map((r) => r.x);
  expect(await values({})).toEqual([-1, 0, -0, 0, Infinity, NaN, null, null]);
  expect(await values({ descending: true })).toEqual([NaN, Infinity, 0, -0, 0, -1, null, null]);
  expect(await values({ nulls: 'first' })).toEqual([null, null, -1, 0, -0, 0, Infinity, NaN]);
});

describe('large input on several threads', () => {
  const COUNT = 140_000;
  const Pair = struct({ key: u64, id: u64 });
  const next = randomInts(1);
  const random = () => (BigInt(next(2 ** 32)) << 32n) | BigInt(next(2 ** 32));
  const patterns = {
    random,
    sorted: (at) => BigInt(at),
    reversed: (at) => BigInt(COUNT - at),
    'reversed in pairs': (at) => BigInt((COUNT - at) >> 1),
    'all equal': () => 7n,
    'few distinct': () => BigInt(next(5)) << 61n,
    'one hot key': () => (next(10) > 0 ? 2n ** 40n : random()),
    'high and low bits': () => (BigInt(next(3)) << 62n) | BigInt(next(1000)),
    'every magnitude': () => random() >> BigInt(next(64)),
    'one key far above the rest': (at) => (at === 3 ? 2n ** 63n : BigInt(next(2 ** 30))),
    'a low bit in one key': (at) => (BigInt(next(4)) << 62n) | (at === 3 ? 1n : 0n),
    'sorted but for neighbours': (at) => BigInt(at ^ 1),
  };

  test.each(Object.keys(patterns))('%s numbers', async (name) => {
    const arena = Arena.ofConfined();
    const segment = arena.allocate(Pair.byteSize * COUNT);
    const input = segment.asTypedArray(BigUint64Array);
    for (let at = 0; at < COUNT; at++) input.set([patterns[name](at), BigInt(at)], 2 * at);
    const before = segment.toBuffer();
    for (const memory of [MiB, 1.5 * MiB, 64 * MiB]) {
      const parts = [];
      for await (const part of sort(segment, {
        schema: Pair,
        by: 'key',
        memory,
        threads: 3,
      }).segments()) {
        parts.push(part.toBuffer());
      }
      const output = new BigUint64Array(new Uint8Array(Buffer.concat(parts)).buffer);
      expect(output.length).toBe(input.length);
      // Each pair is one of the input's, and they strictly ascend, so each is there once.
      const misplaced = output.findIndex((key, at) => {
        if (at % 2 === 1) return false;
        const ascends =
          output[at - 2] < key || (output[at - 2] === key && output[at - 1] < output[at + 1]);
        return input[2 * Number(output[at + 1])] !== key || (at > 0 && !ascends);
      });
      expect(misplaced).toBe(-1);
    }
    expect(segment.toBuffer().equals(before)).toBe(true);
    arena.close();
  });

  const Row = schema({ small: u8, ratio: f64, maybe: nullable(u32), id: u32 });

  test.each([
    ['a float, descending', { field: 'ratio', descending: true }],
    ['a byte, then a float', ['small', 'ratio']],
    ['a nullable number, then a byte', [{ field: 'maybe', nulls: 'first' }, 'small']],
  ])('objects by %s', async (_, by) => {
    const records = times(70_000, (id) => ({
      small: next(200),
      ratio: (next(30_000) - 5000) / 7,
      maybe: next(20) === 0 ? null : next(3000),
      id,
    }));
    await check(records, { schema: Row, by, memory: 64 * MiB, threads: 3 });
  });

  const texts = {
    'a long common prefix': () => `https://example.com/${'deep/'.repeat(8)}${next(50_000)}`,
    'prefixes of one another': () => 'x'.repeat(next(60)),
    'few distinct': () => ['', 'north', 'northwest by north', 'northwest by west'][next(4)],
  };

  test.each(Object.keys(texts))('text with %s', async (name) => {
    const records = times(70_000, (id) => ({ text: texts[name](), id }));
    const expected = records.toSorted((a, b) => (a.text > b.text) - (a.text < b.text));
    for (const memory of [MiB, 64 * MiB]) {
      const options = { schema: schema({ text: utf8, id: u32 }), by: 'text', memory, threads: 3 };
      await check(records, options, expected);
    }
  });
});

describe('budgets', () => {
  const Blob = schema({ key: u32, id: u32, blob: bytes });
  const blobs = (count, sizeOf, next = randomInts(2)) =>
    times(count, (id) => ({ key: next(50), id, blob: Buffer.alloc(sizeOf(id, next), id) }));

  test('every budget from the minimum up works, with records of mixed sizes', async () => {
    const records = blobs(3000, (id, next) => (id % 97 === 0 ? next(85_000) : next(2) * next(300)));
    const expected = sorted(records, 'key');
    const passes = new Set();
    for (let memory = 256 * KiB; memory < 6 * MiB; memory = Math.floor(memory * 1.19)) {
      passes.add((await check(records, { schema: Blob, by: 'key', memory }, expected)).mergePasses);
    }
    expect([...passes]).toEqual(expect.arrayContaining([0, 1, 2]));
    expect(Math.max(...passes)).toBeGreaterThan(2);
  });

  test('runs stay long when the records change size', async () => {
    const records = blobs(30_020, (id) => (id < 20 ? 50_000 : 0));
    const stats = await check(records, { schema: Blob, by: 'key', memory: 256 * KiB });
    expect(stats.spilledRuns).toBeLessThan(16);
  });

  test('more runs than one pass can merge', async () => {
    const Wide = struct({ key: u32, id: u32, text: chars(1000) });
    const next = randomInts(3);
    const records = times(20_000, (id) => ({ key: next(1000), id, text: String(id) }));
    const memory = new MemoryManager({ byteSize: 256 * KiB });
    const stats = await check(records, { schema: Wide, by: 'key', memory });
    expect(stats).toMatchObject({ mergePasses: 2, inputRecords: 20_000, outputRecords: 20_000 });
    expect(stats.spilledBytes).toBeLessThan(1.6 * records.length * Wide.byteSize);
    memory.assertEmpty();
  });

  test('records of one byte', async () => {
    const next = randomInts(4);
    const records = times(50_000, () => ({ key: next(256) }));
    await check(records, { schema: struct({ key: u8 }), by: 'key', memory: 256 * KiB });
  });

  test('a record may take a third of the budget, and no more', async () => {
    const memory = 3 * 100_000;
    const options = { schema: Blob, by: 'key', memory };
    await check(
      blobs(9, () => 100_000 - 16),
      options,
    );
    const tooLarge = blobs(9, (id) => (id === 5 ? 100_001 - 16 : 10));
    await expect(sort(tooLarge, options).toArray()).rejects.toThrowCode(
      'LIMIT',
      /position 5 takes 100,001 bytes.*budget of 300,000 bytes.*up to 100,000 bytes/,
    );
  });

  test('sorts share one manager, side by side and one feeding another', async () => {
    const memory = new MemoryManager({ byteSize: MiB });
    const records = blobs(8000, (id, next) => next(400));
    const options = { schema: Blob, by: 'key', memory };
    const byId = sort(records, { ...options, by: { field: 'id', descending: true } });
    const [chained] = await Promise.all([sort(byId, options).toArray(), check(records, options)]);
    assertSameRecords(chained, sorted(records.toReversed(), 'key'));
    memory.assertEmpty();
  });

  test('a small sort takes little of a large budget', async () => {
    const stats = await check(
      blobs(100, () => 10),
      { schema: Blob, by: 'key', memory: 2 ** 40 },
    );
    expect(stats).toMatchObject({ spilledBytes: 0, spilledRuns: 0 });
    expect(stats.peakBytes).toBeLessThan(64 * KiB);
  });
});
