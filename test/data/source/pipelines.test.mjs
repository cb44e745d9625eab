import { createHook } from 'node:async_hooks';
import { Readable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { Arena, MemoryManager, MemorySegment, struct, u32 } from 'offheap-arena';
import { fromBatches, hashJoin, schema, sort, utf8 } from 'offheap-arena/data';
import { describe, expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { tempFolder } from '../../support/machine.mjs';

const Row = struct({ k: u32, id: u32 });
const by = { schema: Row, by: 'k' };
const side = (source) => ({ source, schema: Row, key: 'k' });
const rows = (length) => Array.from({ length }, (_, id) => ({ k: (id * 7919) % length, id }));
const inOrder = (records) => records.toSorted((a, b) => a.k - b.k);
const never = () => new Promise(() => {});

describe('map and filter', () => {
  test.each([
    ['plain', (value) => value],
    ['async', async (value) => value],
  ])("with %s functions do as an array's do", async (_, wrap) => {
    const keep = ({ k }, at) => at > 1500 && k % 3 === 0;
    const change = ({ id }, at) => (at % 7 === 0 ? undefined : id + at);
    const result = sort(rows(5000), by)
      .filter((row, at) => wrap(keep(row, at)))
      .map((row, at) => wrap(change(row, at)));
    const actual = [];
    for await (const value of result) actual.push(value);
    expect(actual).toEqual(inOrder(rows(5000)).filter(keep).map(change));
    expect(result.stats.inputRecords).toBe(5000);
  });

  test('refuse what they cannot do', async () => {
    const result = sort(rows(3), by);
    expect(() => result.map('k')).toThrowCode('INVALID_ARGUMENT');
    expect(() => result.filter(Boolean).segments()).toThrowCode('INVALID_ARGUMENT');
    expect(
      await result
        .filter(() => false)
        .batches()
        .next(),
    ).toMatchObject({ done: true });
    await expect(result.map(String).toArray()).rejects.toThrowCode('CLOSED');
  });
});

describe('a chain ends whole', () => {
  function chainOf(memory, mapper, signal) {
    const state = { closed: 0 };
    function* source() {
      try {
        yield* rows(50_000);
      } finally {
        state.closed++;
      }
    }
    const joined = hashJoin(side(source()), side(sort(source(), { ...by, memory })), { memory });
    return [sort(joined.map(mapper), { ...by, memory, signal }).filter(Boolean), state];
  }

  test.each([
    ['a mapper throws', () => Promise.reject(new Error('mine')), /mine/],
    ['a record is invalid', () => ({ k: 'x' }), /position 0/],
    ['it is closed while a mapper waits', (result) => (void result.close(), never()), /closed/],
    ['it is aborted while a mapper waits', (_, abort) => (abort(), never()), /aborted/],
  ])('when %s', async (_, mapper, message) => {
    const memory = new MemoryManager({ byteSize: 2 ** 23 });
    const controller = new AbortController();
    const abort = () => controller.abort();
    const [result, state] = chainOf(memory, () => mapper(result, abort), controller.signal);
    await expect(result.toArray()).rejects.toThrow(message);
    expect(state.closed).toBe(2);
    memory.assertEmpty();
  });

  test('when it was never read', async () => {
    const stream = Readable.from([rows(1)]);
    await sort(sort(fromBatches(stream), by).map(Object), by).close();
    expect(stream.destroyed).toBe(true);
  });
});

test('a chain makes far fewer promises than it has records', async () => {
  let promises = 0;
  const hook = createHook({ init: () => promises++ }).enable();
  const joined = hashJoin(side(fromBatches([rows(100_000)])), side(rows(100_000)));
  const all = await sort(
    joined.filter(Boolean).map(([left]) => left),
    by,
  ).toArray();
  hook.disable();
  expect(all).toHaveLength(100_000);
  expect(promises).toBeLessThan(15_000);
});

test('a fixed-size result feeds another as bytes if the formats agree, else by name', async () => {
  const first = () => sort(rows(40_000), { schema: Row, by: 'id', memory: 2 ** 18 });
  const asBytes = Object.assign(first(), { batches: () => expect.unreachable('objects') });
  const semi = hashJoin(side(asBytes), side(rows(30_000)), { type: 'semi' });
  semi.batches = asBytes.batches;
  const expected = inOrder(rows(40_000));
  const Same = schema({ k: u32, id: u32 });
  expect(await sort(semi, { schema: Same, by: 'k' }).toArray()).toEqual(expected.slice(0, 30_000));
  const Swapped = struct({ id: u32, k: u32 });
  expect(await sort(first(), { schema: Swapped, by: 'k' }).toArray()).toEqual(expected);
});

describe('fromBatches', () => {
  test('takes arrays and segments, reused or empty, from any kind of iterable', async () => {
    const all = rows(30_000);
    const arena = Arena.ofConfined();
    function* batches() {
      const [array, segment] = [[], arena.allocate(Row, 5000)];
      for (let at = 0; at < all.length; at += 15_000) {
        const [a, b, c] = [0, 1, 2].map((n) => all.slice(at + 5000 * n, at + 5000 * (n + 1)));
        array.splice(0, Infinity, ...a);
        yield* [array, [], segment.asSlice(0, 0)];
        segment.copyFrom(arena.allocateFrom(Row, b));
        yield segment;
        yield MemorySegment.wrap(arena.allocateFrom(Row, c).toBuffer());
      }
    }
    async function* slowly() {
      for (const batch of batches()) yield await turn(batch);
    }
    for (const source of [batches(), slowly()]) {
      const sorted = sort(fromBatches(source), { ...by, memory: 2 ** 18 });
      expect(await sorted.toArray()).toEqual(inOrder(all));
    }
    arena.close();
  });

  test('refuses what is not a batch, and names the position of a bad record', async () => {
    expect(() => fromBatches('text')).toThrowCode('INVALID_ARGUMENT');
    const read = (batches, options = by) => sort(fromBatches(batches), options).toArray();
    const odd = MemorySegment.wrap(Buffer.alloc(12));
    for (const batch of [{ k: 1, id: 1 }, Buffer.alloc(8), odd]) {
      await expect(read([batch])).rejects.toThrowCode('INVALID_ARGUMENT', /A batch of source/);
    }
    const text = { schema: schema({ k: utf8 }), by: 'k' };
    await expect(read([odd], text)).rejects.toThrowCode('INVALID_ARGUMENT');
    await expect(read([rows(3), [null]])).rejects.toMatchObject({ position: 3 });
  });
});

test.skipIf(process.platform === 'win32')(
  'a mapped source that is cut short is an error',
  async () => {
    const codes = await inChild(
      async ({ lib, require }, path) => {
        const fs = require('node:fs');
        const { fromBatches, hashJoin, sort } = require('offheap-arena/data');
        const schema = lib.struct({ k: lib.u32 });
        const codes = [];
        for (const start of [
          (source) => sort(source, { schema, by: 'k' }),
          (source) => sort(fromBatches([source]), { schema, by: 'k' }),
          (source) =>
            hashJoin({ source, schema, key: 'k' }, { source: [{ k: 0 }], schema, key: 'k' }),
        ]) {
          fs.writeFileSync(path, Buffer.alloc(2 ** 20, 1));
          const arena = lib.Arena.ofConfined();
          const result = start(arena.mapFile(path, { mode: 'read' }));
          fs.truncateSync(path, 0);
          codes.push(
            await result
              .batches()
              .next()
              .catch((error) => error.code),
          );
          arena.close();
        }
        return codes;
      },
      { data: `${tempFolder()}/records` },
    );
    expect(codes).toEqual(Array(3).fill('ERR_OFFHEAP_MAPPED_FILE'));
  },
);
