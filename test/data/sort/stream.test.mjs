import { getEventListeners } from 'node:events';
import { PassThrough, Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate as turn } from 'node:timers/promises';
import {
  Arena,
  MemoryManager,
  MemorySegment,
  memoryUsage,
  struct,
  u8,
  u32,
  union,
} from 'offheap-arena';
import { schema, sort, utf8 } from 'offheap-arena/data';
import { describe, expect, test, vi } from 'vitest';
import { assertSameRecords, KiB, times } from '../support/records.mjs';

const Row = struct({ key: u32 });
const COUNT = 50_000;
const rows = times(COUNT, (at) => ({ key: (at * 7919) % COUNT }));
const inOrder = times(COUNT, (key) => ({ key }));
const keys = Uint32Array.from(rows, (row) => row.key);
const spilling = { schema: Row, by: 'key', memory: 256 * KiB };

async function collect(iterable, map = (item) => item) {
  const items = [];
  for await (const item of iterable) items.push(map(item));
  return items;
}

describe('sources', () => {
  const sources = {
    array: (records) => records,
    set: (records) => new Set(records),
    *'generator that reuses one object'(records) {
      const reused = {};
      for (const record of records) yield Object.assign(reused, record);
    },
    async *'async generator'(records) {
      yield* records;
    },
    'Node stream': (records) => Readable.from(records),
    'web stream': (records) =>
      new ReadableStream({
        pull: ((next) => (queue) =>
          next < records.length ? queue.enqueue(records[next++]) : queue.close())(0),
      }),
    'wrapped segment': ({ length }) => MemorySegment.wrap(keys.subarray(0, length)),
    'read-only segment': ({ length }) =>
      Arena.ofAuto()
        .allocate(4 * length)
        .copyFrom(keys.subarray(0, length))
        .asReadOnly(),
  };

  test.each(Object.keys(sources))('%s', async (name) => {
    assertSameRecords(await sort(sources[name](rows), spilling).toArray(), inOrder);
    expect(await sort(sources[name](rows.slice(0, 1)), spilling).toArray()).toEqual([{ key: 0 }]);
    expect(await collect(sort(sources[name]([]), spilling).segments())).toEqual([]);
  });

  test('a segment is pinned once the sort has started', async () => {
    const arena = Arena.ofConfined();
    const segment = arena.allocate(keys.byteLength).copyFrom(keys);
    const late = sort(segment, spilling);
    const result = sort(segment, spilling).toArray();
    await turn();
    arena.close();
    assertSameRecords(await result, inOrder);
    await expect(late.toArray()).rejects.toThrowCode('CLOSED');
  });

  test('a wrapped buffer that is detached midway is an error', async () => {
    const copy = keys.slice();
    const onProgress = () => copy.length && structuredClone(copy, { transfer: [copy.buffer] });
    const result = sort(MemorySegment.wrap(copy), { ...spilling, onProgress });
    await expect(result.toArray()).rejects.toThrowCode('CLOSED');
  });

  test('a stream that fails before the sort starts fails the sort', async () => {
    const source = new PassThrough({ objectMode: true });
    const result = sort(source, spilling);
    source.destroy(new Error('early'));
    await turn();
    await expect(result.toArray()).rejects.toThrow('early');
  });
});

describe('results', () => {
  test('come as records, batches or segments', async () => {
    assertSameRecords(await collect(sort(rows, spilling)), inOrder);
    const batches = await collect(sort(rows, spilling).batches());
    assertSameRecords(batches.flat(), inOrder);
    expect(batches.every((batch) => batch.length > 0)).toBe(true);
    const parts = await collect(sort(rows, spilling).segments(), (part) => part.toBuffer());
    expect(Buffer.concat(parts).equals(Buffer.from(keys.toSorted().buffer))).toBe(true);
  });

  test('a segment dies at the next step, but a pin keeps its bytes', async () => {
    const steps = await collect(sort(rows, spilling).segments(), (part) => ({
      part,
      view: part.asBuffer(),
      pin: part.pin(),
    }));
    expect(steps.length).toBeGreaterThan(1);
    const pinned = Buffer.concat(steps.map(({ pin }) => pin.buffer));
    expect(pinned.equals(Buffer.from(keys.toSorted().buffer))).toBe(true);
    for (const { part, view, pin } of steps) {
      expect(() => part.getUint32(0)).toThrowCode('CLOSED', /until the next step/);
      expect(view.length).toBe(0);
      pin.release();
    }
  });

  test('can be read once', async () => {
    const result = sort(rows.slice(0, 5), spilling);
    await result.toArray();
    await expect(result.toArray()).rejects.toThrowCode('CLOSED', /only once/);
    expect(() => result.segments()).toThrowCode('CLOSED');
  });

  test('calls of next that overlap get the records in order', async () => {
    const iterator = sort(inOrder.slice(0, 1100), spilling)[Symbol.asyncIterator]();
    const steps = await Promise.all(times(1102, () => iterator.next()));
    expect(steps.map((step) => step.value?.key)).toEqual([
      ...times(1100, Number),
      undefined,
      undefined,
    ]);
  });

  test('wait for a slow consumer in a pipeline', async () => {
    let result;
    const written = [];
    let resume;
    const sink = new Writable({
      objectMode: true,
      write(record, _encoding, done) {
        if (written.push(record) === 1) resume = done;
        else done();
      },
    });
    const piped = pipeline(
      Readable.from(rows),
      (source) => (result = sort(source, spilling)),
      sink,
    );
    await vi.waitUntil(() => resume, { timeout: 100_000 });
    for (let turns = 0; turns < 50; turns++) await turn();
    expect(result.stats.outputRecords).toBeLessThan(COUNT);
    resume();
    await piped;
    assertSameRecords(written, inOrder);
  });

  test('progress goes through the phases and never back', async () => {
    const reports = [];
    const result = sort(rows, { ...spilling, onProgress: (progress) => reports.push(progress) });
    expect(result.stats).toMatchObject({ inputRecords: 0, spilledBytes: 0, peakBytes: 0 });
    await result.toArray();
    expect([...new Set(reports.map((it) => it.phase))]).toEqual(['reading', 'emitting', 'done']);
    const counts = reports.map((it) => it.inputRecords + it.outputRecords + it.spilledBytes);
    expect(counts).toEqual(counts.toSorted((a, b) => a - b));
    expect(reports.at(-1)).toEqual({ phase: 'done', ...result.stats });
    expect(result.stats).toMatchObject({ inputRecords: COUNT, outputRecords: COUNT });
  });

  test.each(['sync', 'async'])(
    'the event loop turns while a busy %s source is read',
    async (kind) => {
      let hasTurned = false;
      function* untilTurn() {
        setImmediate(() => (hasTurned = true));
        while (!hasTurned) yield { key: 1 };
      }
      const source =
        kind === 'sync'
          ? untilTurn()
          : (async function* () {
              yield* untilTurn();
            })();
      const result = sort(source, { schema: Row, by: 'key' });
      await result.toArray();
      expect(result.stats.spilledBytes).toBe(0);
    },
  );
});

describe.each(['sync', 'async'])('everything goes back, with a %s source', (kind) => {
  const failure = new Error('failed');
  const fail = () => {
    throw failure;
  };
  const MIDWAY = 30_000;

  /** `act(context, consume)` ends a sort somehow. `midway` replaces one record as it is read. */
  async function check({ midway = () => rows[MIDWAY], onProgress }, act) {
    const memory = new MemoryManager({ byteSize: 256 * KiB });
    const controller = new AbortController();
    const context = { memory, controller };
    function* records() {
      for (const [at, row] of rows.entries()) yield at === MIDWAY ? midway(context) : row;
    }
    const source =
      kind === 'sync'
        ? records()
        : (async function* () {
            yield* records();
          })();
    const { liveBytes } = memoryUsage();
    const { signal } = controller;
    await act(sort(source, { ...spilling, memory, signal, onProgress }), context);
    expect(await source.next()).toEqual({ done: true, value: undefined });
    expect(memory.holders()).toEqual([]);
    expect(memoryUsage().liveBytes).toBeLessThanOrEqual(liveBytes);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  }
  const failsWith = (error) => (result) => expect(result.toArray()).rejects.toBe(error);

  test('at the end', () => check({}, (result) => result.toArray()));
  test('when the source throws', () => check({ midway: fail }, failsWith(failure)));
  test('when onProgress throws', () => check({ onProgress: fail }, failsWith(failure)));
  test('when a getter throws', () =>
    check({ midway: () => Object.defineProperty({}, 'key', { get: fail }) }, failsWith(failure)));

  test('at an invalid record', () =>
    check({ midway: () => ({ key: -1 }) }, (result) =>
      expect(result.toArray()).rejects.toMatchObject({
        code: 'ERR_OFFHEAP_INVALID_RECORD',
        position: MIDWAY,
        field: 'key',
        message: expect.stringMatching(/position 30000.*'key'.*-1/),
      }),
    ));

  test('on an abort before the start', () =>
    check({}, (result, { controller }) => (controller.abort(failure), failsWith(failure)(result))));

  test('on an abort while reading', () =>
    check(
      { midway: ({ controller }) => (controller.abort(failure), rows[0]) },
      failsWith(failure),
    ));

  test('on an abort while the consumer is away', () =>
    check({}, async (result, { controller, memory }) => {
      const iterator = result[Symbol.asyncIterator]();
      await iterator.next();
      controller.abort(failure);
      await vi.waitUntil(() => memory.holders().length === 0, { timeout: 100_000, interval: 1 });
      await expect(iterator.next()).rejects.toBe(failure);
      expect((await iterator.next()).done).toBe(true);
    }));

  test('when the manager is closed', () =>
    check({ midway: ({ memory }) => (memory.close(), rows[0]) }, (result) =>
      expect(result.toArray()).rejects.toThrowCode('CLOSED', /MemoryManager was closed/),
    ));

  test('when the manager has no room', () =>
    check({}, async (result, { memory }) => {
      memory.reserve('cache', 1);
      await expect(result.toArray()).rejects.toThrowCode('LIMIT', /cache/);
      memory.unreserve('cache');
    }));

  test('on a break', () =>
    check({}, async (result) => {
      for await (const { key } of result) if (key === 10) break;
    }));

  test('on a close before any read', () => check({}, (result) => result[Symbol.asyncDispose]()));

  test('on a close during a read, which fails and is not cut short', () =>
    check({}, async (result) => {
      const reading = expect(result.toArray()).rejects.toThrowCode('CLOSED', /before its end/);
      await turn();
      await Promise.all([result.close(), reading]);
    }));
});

test('an abort ends the wait for a silent source', async () => {
  const stream = new PassThrough({ objectMode: true });
  async function* silent() {
    yield { key: 1 };
    await new Promise(() => {});
  }
  for (const source of [stream, silent()]) {
    const result = sort(source, { ...spilling, signal: AbortSignal.timeout(5) });
    await expect(result.toArray()).rejects.toMatchObject({ name: 'TimeoutError' });
  }
  expect(stream.destroyed).toBe(true);
});

test.each([
  [{ by: 'kye' }, /Unknown field 'kye' in by; the fields are key/],
  [{ by: [] }, /a field or more/],
  [{ by: undefined }, /by must be/],
  [{ by: { field: 'key', desc: true } }, /Unknown option 'desc'/],
  [{ by: { field: 'key', nulls: 'top' } }, /'first' or 'last'/],
  [{ schema: struct({ key: union({ a: u8 }) }) }, /union/],
  [{ schema: { key: u32 } }, /made by schema/],
  [{ memory: 256 * KiB - 1 }, /at least 262,144 bytes/],
  [{ memory: new MemoryManager({ byteSize: 64 * KiB }) }, /at least 262,144 bytes/],
  [{ memory: '1 GB' }, /MemoryManager/],
  [{ memory: NaN }, /memory must be/],
  [{ threads: 0 }, /threads/],
  [{ tempDir: '' }, /tempDir/],
  [{ signal: {} }, /AbortSignal/],
  [{ onProgress: true }, /onProgress/],
  [{ memroy: 1 }, /Unknown option 'memroy'/],
])('%o is refused before any input is read', (options, message) => {
  const source = { [Symbol.iterator]: vi.fn() };
  expect(() => sort(source, { ...spilling, ...options })).toThrowCode('INVALID_ARGUMENT', message);
  expect(source[Symbol.iterator]).not.toHaveBeenCalled();
});

test('what cannot be a source or a segment is refused', () => {
  const variable = { schema: schema({ key: utf8 }), by: 'key' };
  const segment = Arena.ofAuto().allocate(6);
  for (const source of [null, 5, 'text', {}, keys]) {
    expect(() => sort(source, spilling)).toThrowCode('INVALID_ARGUMENT', /source must be/);
  }
  expect(() => sort(segment, spilling)).toThrowCode('INVALID_ARGUMENT', /whole number/);
  expect(() => sort(segment, variable)).toThrowCode('INVALID_ARGUMENT', /utf8/);
  expect(() => sort([], variable).segments()).toThrowCode('INVALID_ARGUMENT', /batches/);
});
