import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Arena, chars, MemoryManager, MemorySegment, struct, u32 } from 'offheap-arena';
import { hashJoin, schema, sort, utf8 } from 'offheap-arena/data';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { MiB, times } from '../support/records.mjs';
import { checkJoin, MIN_BUDGET } from './support.mjs';

const Row = struct({ id: u32, key: u32, pad: chars(200) });
const records = (count, keyOf = (id) => id) =>
  times(count, (id) => ({ id, key: keyOf(id), pad: '' }));
const side = (source) => ({ source, schema: Row, key: 'key' });
const many = records(3000);

let arena, memory;
beforeEach(() => {
  arena = Arena.ofConfined();
  memory = new MemoryManager({ byteSize: MIN_BUDGET });
});
afterEach(() => {
  arena.close();
  memory.assertEmpty();
});

/** A source that tells whether it has been closed. */
function watched(list) {
  const iterator = list.values();
  const source = {
    isClosed: false,
    [Symbol.iterator]: () => ({
      next() {
        const step = iterator.next();
        source.isClosed ||= step.done;
        return step;
      },
      return: () => ({ done: (source.isClosed = true) }),
    }),
  };
  return source;
}

test.each(
  Object.entries({
    generator: (list) => list.values(),
    stream: (list) => Readable.from(list),
    segment: (list) => arena.allocateFrom(Row, list).asReadOnly(),
    'wrapped buffer': (list) => MemorySegment.wrap(arena.allocateFrom(Row, list).toBuffer()),
  }),
)('a %s can be either source', async (_, sourceOf) => {
  const feed = ({ source }) => side(sourceOf(source));
  const left = side(records(2000, (id) => 2 * id));
  const stats = await checkJoin(left, side(many), { type: 'full', memory }, { feed });
  expect(stats.spilledPartitions).toBeGreaterThan(0);
});

test('segments are of equal count, die at the next step, and stay intact if pinned', async () => {
  const Key = struct({ key: u32 });
  const probes = {
    source: arena.allocateFrom(
      Key,
      records(60_000, (id) => id % 3000),
    ),
    schema: Key,
    key: 'key',
  };
  const kept = [];
  for await (const pair of hashJoin(probes, side(many), {
    memory: 4 * MiB,
    threads: 2,
  }).segments()) {
    expect(kept.at(-1)?.pair.some((it) => it.isAlive)).toBeFalsy();
    kept.push({ pair, pins: pair.map((it) => it.pin()) });
  }
  const counts = new Uint8Array(3000);
  for (const { pins } of kept) {
    const [left, right] = pins.map((pin) => new Uint32Array(pin.buffer.buffer));
    expect(right.byteLength).toBe(left.length * Row.byteSize);
    for (const [at, key] of left.entries())
      if (right[(at * Row.byteSize) / 4] === key) counts[key]++;
    for (const pin of pins) pin.release();
  }
  expect(new Set(counts)).toEqual(new Set([20]));
});

test('a semi or anti join gives segments of left records; an outer join gives none', async () => {
  const texts = {
    source: [{ key: 1, text: '' }],
    schema: schema({ key: u32, text: utf8 }),
    key: 'key',
  };
  for (const [type, id] of [
    ['semi', 1],
    ['anti', 0],
  ]) {
    const parts = [];
    for await (const part of hashJoin(side(records(2)), texts, { type }).segments()) {
      parts.push([part.byteSize, part.get(Row).id]);
    }
    expect(parts).toEqual([[Row.byteSize, id]]);
  }
  expect(() => hashJoin(side([]), texts).segments()).toThrowCode('INVALID_ARGUMENT', /utf8/);
  const outer = hashJoin(side([]), side([]), { type: 'left' });
  expect(() => outer.segments()).toThrowCode('INVALID_ARGUMENT', /left join.*batches/);
});

test('a product of ten billion rows waits for its consumer', async () => {
  const Key = struct({ key: u32 });
  const zeros = { source: arena.allocate(Key, 100_000), schema: Key, key: 'key' };
  const result = hashJoin(zeros, zeros, { memory: 8 * MiB });
  let taken = 0;
  const sink = new Writable({
    objectMode: true,
    write: (_row, _encoding, done) =>
      setImmediate(done, ++taken === 100 ? new Error('enough') : null),
  });
  await expect(pipeline(result, sink)).rejects.toThrow('enough');
  await result.close();
  expect(result.stats.outputRecords).toBeLessThan(MiB);
});

test('an endless left source gives rows', async () => {
  function* endless() {
    for (;;) yield many[7];
  }
  const result = hashJoin(side(endless()), side(records(10)));
  for await (const row of result) {
    expect(row).toEqual([many[7], many[7]]);
    break;
  }
  expect(result.stats.inputRecords).toBeLessThan(1000);
});

test('progress goes through the phases, with statistics', async () => {
  const reports = [];
  const result = hashJoin(side(many), side(many), { memory, onProgress: (it) => reports.push(it) });
  await result.toArray();
  expect([...new Set(reports.map((it) => it.phase))]).toEqual([
    'building',
    'probing',
    'restoring',
    'done',
  ]);
  expect(reports.find((it) => it.phase === 'probing').spilledPartitions).toBeGreaterThan(0);
  expect(reports.at(-1)).toEqual({ ...result.stats, phase: 'done' });
});

test.each(['building', 'probing', 'restoring'])(
  'an end while %s closes both sources',
  async (phase) => {
    const endings = [
      [(controller) => controller.abort(new Error('aborted')), /aborted/],
      [() => JSON.parse('{'), /JSON/],
      [() => memory.close(), /MemoryManager was closed/],
    ];
    for (const [end, message] of endings) {
      const sources = [watched(many), watched(many)];
      const controller = new AbortController();
      const onProgress = (progress) => progress.phase === phase && end(controller);
      const result = hashJoin(...sources.map(side), {
        memory,
        onProgress,
        signal: controller.signal,
      });
      await expect(result.toArray()).rejects.toThrow(message);
      expect(sources.map((it) => it.isClosed)).toEqual([true, true]);
      memory.assertEmpty();
    }
  },
);

test.each(['left', 'right'])(
  'an invalid %s record is named, and closes both sources',
  async (name) => {
    const sources = { left: watched(many), right: watched(many) };
    sources[name] = watched(many.with(2500, { id: 0, key: -1, pad: '' }));
    const result = hashJoin(side(sources.left), side(sources.right), { memory });
    const error = await result.toArray().catch((it) => it);
    expect(error).toThrowCode('INVALID_RECORD', new RegExp(`${name} record`));
    expect(error).toMatchObject({ position: 2500, field: 'key' });
    expect([sources.left.isClosed, sources.right.isClosed]).toEqual([true, true]);
  },
);

test('joins and sorts that feed each other share one manager', async () => {
  memory = new MemoryManager({ byteSize: 2 * MiB });
  const rows = records(12_000);
  const inner = sort(rows, { schema: Row, by: 'key', memory });
  const joined = hashJoin(side(inner), side(rows), { type: 'semi', memory });
  const outer = await sort(joined, { schema: Row, by: 'id', memory }).toArray();
  expect(outer.map((it) => it.id)).toEqual(rows.map((it) => it.id));
  expect(joined.stats.spilledBytes).toBeGreaterThan(0);

  const together = times(4, () => hashJoin(side(rows), side(rows), { memory }).toArray());
  expect((await Promise.all(together)).map((it) => it.length)).toEqual(times(4, () => 12_000));
});

test('a join finishes on what it began with, if others take the rest of its manager', async () => {
  memory = new MemoryManager({ byteSize: 16 * MiB });
  function* hog() {
    memory.reserve('others', memory.availableBytes);
    yield* records(20_000);
  }
  const result = hashJoin(side(many), side(hog()), { memory, threads: 4 });
  expect(await result.toArray()).toHaveLength(many.length);
  expect(result.stats.spilledBytes).toBeGreaterThan(0);
  memory.unreserve('others');
});
