import fc from 'fast-check';
import { MemoryManager, MemorySegment, struct, u32 } from 'offheap-arena';
import * as data from 'offheap-arena/data';
import { describe, expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { isInstrumented } from '../../support/machine.mjs';
import { sorted } from '../support/order.mjs';
import { assertSameRecords, pagesOf, randomInts, tables, times } from '../support/records.mjs';

const { FixedLengthRecordSorter, NormalizedKeySorter, PagedInput, PagedOutput, schema, utf8 } =
  data;
const Row = struct({ key: u32, id: u32 });

function fill(sorter, records) {
  expect(records.every((record) => sorter.write(record))).toBe(true);
  return sorter;
}

describe.each(['FixedLengthRecordSorter', 'NormalizedKeySorter'])('%s', (name) => {
  const isFixed = name === 'FixedLengthRecordSorter';
  const open = (pages = pagesOf(4, 100)) => new data[name]({ schema: Row, by: 'key', pages });
  const rowsOf = (...keys) => keys.map((key, id) => ({ key, id }));

  test('sorts any schema and key as the oracle does', () =>
    fc.assert(
      fc.asyncProperty(
        tables({ isFixed }),
        fc.integer({ min: 1, max: 20 }),
        async (table, prefix) => {
          const { records, ...options } = table;
          if (!isFixed) options.prefixByteSize = prefix;
          const sorter = fill(new data[name]({ ...options, pages: pagesOf(150, 101) }), records);
          await sorter.sort();
          assertSameRecords([...sorter], sorted(records, options.by));
        },
      ),
      { numRuns: 200 },
    ));

  test.each([2, 2 ** 32])(
    'sorts many records with %i keys on several threads',
    async (keyCount) => {
      const next = randomInts(5);
      const records = times(70_000, (id) => ({ key: next(keyCount), id }));
      const sorter = fill(open(pagesOf(400, 4096)), records);
      await sorter.sort({ threads: 3 });
      assertSameRecords(
        [...sorter],
        records.toSorted((a, b) => a.key - b.key),
      );
    },
  );

  test('takes records until it is full, and again after a reset', () => {
    const sorter = open();
    for (let round = 0; round < 2; round++) {
      expect(sorter).toMatchObject({ size: 0, capacityBytes: 400, occupiedBytes: 0 });
      while (sorter.write({ key: round, id: sorter.size }));
      // Slots take 12 bytes, 8 to a page. With an index, records take 8 more in other pages.
      const [size, occupiedBytes] = isFixed ? [32, 32 * 12] : [16, 16 * 20];
      expect(sorter).toMatchObject({ size, occupiedBytes });
      expect([...sorter]).toEqual(times(size, (id) => ({ key: round, id })));
      sorter.reset();
    }
  });

  test('gets, compares and swaps by position, and ties stay in the order of writing', async () => {
    const sorter = fill(open(), rowsOf(5, 3, 5));
    expect([sorter.compare(0, 1), sorter.compare(1, 2), sorter.compare(0, 2)]).toEqual([1, -1, 0]);
    sorter.swap(0, 2);
    expect(sorter.get(0)).toEqual({ key: 5, id: 2 });
    await sorter.sort();
    sorter.write({ key: 4, id: 3 });
    await sorter.sort();
    expect([...sorter].map((row) => row.id)).toEqual([1, 3, 0, 2]);
    for (const position of [-1, 4, 0.5, NaN]) {
      expect(() => sorter.get(position)).toThrowCode('OUT_OF_BOUNDS');
      expect(() => sorter.swap(0, position)).toThrowCode('OUT_OF_BOUNDS');
    }
    expect(() => sorter.write({ key: -1, id: 0 })).toThrowCode('INVALID_RECORD', /position 4/);
    expect(sorter.size).toBe(4);
  });

  test('writes all or a range to an output, as far as it has room', async () => {
    const sorter = fill(open(), rowsOf(4, 3, 2, 1));
    await sorter.sort();
    const output = new PagedOutput(pagesOf(12, 5));
    const counts = [
      sorter.writeTo(output),
      sorter.writeTo(output, 1, 2),
      sorter.writeTo(output, 2),
    ];
    expect(counts).toEqual([4, 2, 1]);
    const input = new PagedInput(output.pages);
    expect(times(7, () => input.read(Row).key)).toEqual([1, 2, 3, 4, 2, 3, 3]);
    expect(() => sorter.writeTo(output, 3, 2)).toThrowCode('OUT_OF_BOUNDS');
  });

  test('is busy while it sorts, and keeps released pages until then', async () => {
    const memory = new MemoryManager({ byteSize: 2 ** 16 });
    const sorter = fill(open(memory.allocatePages('sorter', 2)), rowsOf(2, 1));
    const sorting = sorter.sort();
    expect(() => sorter.get(0)).toThrowCode('INVALID_ARGUMENT', /await sort/);
    memory.releaseAll('sorter');
    expect(memory.availableBytes).toBe(0);
    await sorting;
    memory.assertEmpty();
    expect(() => sorter.get(0)).toThrowCode('CLOSED');
    await expect(sorter.sort()).rejects.toThrowCode('CLOSED');
  });

  test('keeps its records after an abort, and ends when disposed of', async () => {
    const sorter = fill(open(), rowsOf(2, 1));
    const controller = new AbortController();
    const aborted = sorter.sort({ signal: controller.signal });
    controller.abort();
    await expect(aborted).rejects.toBe(controller.signal.reason);
    expect(sorted([...sorter], 'id')).toEqual(rowsOf(2, 1));
    const disposed = sorter.sort();
    sorter[Symbol.dispose]();
    await expect(disposed).rejects.toThrowCode('CLOSED');
    sorter.close();
    expect(() => sorter.write({ key: 0, id: 0 })).toThrowCode('CLOSED', /sorter is closed/);
  });

  test('refuses pages that it cannot use', () => {
    const wrapped = times(2, () => MemorySegment.wrap(Buffer.alloc(100)));
    expect(() => open(wrapped)).toThrowCode('INVALID_ARGUMENT', /native pages/);
    expect(() => open(pagesOf(2, 11))).toThrowCode('INVALID_ARGUMENT', /at least 12 bytes/);
    expect(() => open(pagesOf(2, 64).map((page) => page.asReadOnly()))).toThrowCode('READ_ONLY');
  });
});

test('long keys and records span pages', async () => {
  const Line = schema({ text: utf8, id: u32 });
  const next = randomInts(6);
  const records = times(1000, (id) => ({ text: `${'ab'.repeat(next(4) * 60)}${next(30)}`, id }));
  const sorter = new NormalizedKeySorter({ schema: Line, by: 'text', pages: pagesOf(8000, 64) });
  expect(() => sorter.write({ text: 'x'.repeat(600_000), id: 0 })).toThrowCode(
    'LIMIT',
    /600,012 bytes.*512,000 bytes/,
  );
  await fill(sorter, records).sort();
  assertSameRecords([...sorter], sorted(records, 'text'));
  expect(
    () => new FixedLengthRecordSorter({ schema: Line, by: 'id', pages: pagesOf(2, 64) }),
  ).toThrowCode('INVALID_ARGUMENT', /NormalizedKeySorter/);
});

test('overwriting the pages or the source of a sort cannot crash it', async () => {
  async function scribble({ lib, require, codeOf, sleep }, isRacing) {
    const data = require('offheap-arena/data');
    const whole = lib.Arena.ofAuto().allocate(2 ** 20);
    const pages = Array.from({ length: 16 }, (_, at) => whole.asSlice(4096 * at, 4096));
    const words = whole.asTypedArray(Int32Array);
    let state = 1;
    const overwrite = () => {
      for (let at = 0; at < words.length; at++) {
        state = Math.imul(state, 1664525) + 1013904223;
        words[at] = at % 2 === 1 && state < 0 ? 0 : state >>> (at % 29);
      }
    };
    async function disturb(start) {
      overwrite();
      let isDone = false;
      const work = start().finally(() => (isDone = true));
      for (let round = 0; isRacing && round < 20 && !isDone; round++) overwrite(await sleep(0));
      return work;
    }

    const codes = new Set();
    for (const [Sorter, text] of [
      [data.NormalizedKeySorter, data.utf8],
      [data.FixedLengthRecordSorter, lib.chars(6)],
    ]) {
      const options = { schema: data.schema({ text }), by: 'text', pages };
      const sorter = new Sorter(text === data.utf8 ? { ...options, prefixByteSize: 1 } : options);
      while (sorter.write({ text: 'a' }));
      await disturb(() => sorter.sort());
      for (let at = 0; at < 200; at++) codes.add(codeOf(() => sorter.get(at)) ?? 'none');
    }
    const options = { schema: lib.struct({ a: lib.u8, b: lib.chars(7) }), by: ['a', 'b'] };
    const result = await disturb(() => data.sort(whole, options).toArray());
    return { codes: [...codes], count: result.length };
  }
  // The race is the user's, but ThreadSanitizer would report it all the same.
  const { codes, count } = await inChild(scribble, { data: !isInstrumented });
  expect(count).toBe(2 ** 17);
  expect(codes.filter((code) => !/^none$|OUT_OF_BOUNDS|INVALID_RECORD/.test(code))).toEqual([]);
});
