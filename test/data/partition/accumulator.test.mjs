import { deepStrictEqual } from 'node:assert';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { Arena, MemoryManager } from 'offheap-arena';
import { SortBufferAccumulator } from 'offheap-arena/data';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { inChild, runNode } from '../../support/child.mjs';
import { KiB, times } from '../support/records.mjs';
import { appends, copyOf, PARTITION_COUNT } from './support.mjs';

let memory;
beforeEach(() => (memory = new MemoryManager({ byteSize: 64 * KiB })));
afterEach(() => memory.assertEmpty());

function make(options) {
  const pages = [];
  const onPage = (page) => pages.push(copyOf(page));
  const sizes = { partitionCount: PARTITION_COUNT, pageCount: 4, pageSize: KiB };
  return [new SortBufferAccumulator({ ...sizes, memory, onPage, ...options }), pages];
}

/** Checks the pages that a partition gets against its appends, however they were flushed. */
function checkChannel(pages, list, { pageSize, splitRecords }) {
  const flat = (items) =>
    items.flatMap((it) =>
      Array.from(it.bytes, (byte) => [byte, it.isEvent, it.isBroadcast].join()),
    );
  deepStrictEqual(flat(pages), flat(list));
  let [next, recordEnd, end] = [0, 0, 0];
  for (const page of pages) {
    const first = recordEnd > end ? next - 1 : next;
    for (end += page.bytes.length; recordEnd < end;) recordEnd += list[next++].size;
    deepStrictEqual(page.pagesToFollow, Math.ceil((recordEnd - end) / pageSize));
    const isAlone =
      page.isEvent || (!splitRecords && (recordEnd > end || list[first].size > pageSize));
    if (isAlone) deepStrictEqual(next - first, 1);
  }
}

test('each partition gets its records, events and broadcasts in order, fast consumer or slow', () => {
  const pageSize = 64;
  const options = fc.record({
    pageCount: fc.integer({ min: 2, max: 12 }),
    splitRecords: fc.boolean(),
  });
  const lists = appends(pageSize, { isBroadcast: fc.nat(9).map((it) => it === 4) });
  return fc.assert(
    fc.asyncProperty(options, lists, fc.nat(3), async (chosen, list, slowEvery) => {
      const pages = [];
      const take = (page) => pages.push(copyOf(page));
      const onPage = (page) =>
        pages.length % slowEvery === 0 ? turn().then(() => take(page)) : take(page);
      const [accumulator] = make({ ...chosen, pageSize, onPage });
      for (const { partition, bytes, isEvent, isBroadcast } of list) {
        if (isBroadcast) await accumulator[isEvent ? 'broadcastEvent' : 'broadcast'](bytes);
        else await accumulator[isEvent ? 'appendEvent' : 'append'](partition, bytes);
      }
      await accumulator.close();
      for (let partition = 0; partition < PARTITION_COUNT; partition++) {
        const ours = (it) => it.isBroadcast || it.partition === partition;
        checkChannel(pages.filter(ours), list.filter(ours), { ...chosen, pageSize });
      }
    }),
  );
});

test('a record larger than all its pages goes out page by page', () => {
  const [accumulator, pages] = make({ pageCount: 2 });
  expect(accumulator.append(3, Buffer.alloc(15_360))).toBeUndefined();
  expect(pages.map((it) => [it.partition, it.bytes.length, it.pagesToFollow])).toEqual(
    times(15, (at) => [3, KiB, 14 - at]),
  );
  accumulator.close();
});

test('it can keep records from straddling pages', () => {
  const [accumulator, pages] = make({ splitRecords: false });
  for (const size of [600, 600, 100]) accumulator.append(0, Buffer.alloc(size));
  accumulator[Symbol.dispose]();
  expect(pages.map((it) => it.bytes.length)).toEqual([600, 700]);
});

test('it flushes when full, on a switch to or from broadcast, on flush and on close', () => {
  const [accumulator, pages] = make({ pageCount: 2 });
  const after = (call) => {
    call();
    return pages.splice(0).map((it) => it.partition);
  };
  const record = Buffer.alloc(400);
  expect(after(() => [2, 1].map((it) => accumulator.append(it, record)))).toEqual([]);
  expect(after(() => accumulator.append(0, record))).toEqual([1, 2]);
  expect(after(() => times(2, () => accumulator.broadcast(record)))).toEqual([0]);
  expect(after(() => accumulator.append(3, record))).toEqual([-1]);
  expect(after(() => times(2, () => accumulator.flush()))).toEqual([3]);
  accumulator.append(1, record);
  expect(after(() => times(2, () => accumulator.close()))).toEqual([1]);
  expect(accumulator.isAlive).toBe(false);
  expect(() => accumulator.append(0, record)).toThrowCode('CLOSED');
});

test('it takes no record while it waits, but close waits its turn', async () => {
  const segments = [];
  const [accumulator] = make({ onPage: (page) => turn(segments.push(page.segment)) });
  accumulator.append(0, Buffer.of(1));
  const waiting = accumulator.broadcast(Buffer.of(2));
  expect(segments.map((it) => it.isAlive)).toEqual([true]);
  expect(() => accumulator.append(0, Buffer.of(3))).toThrowCode('INVALID_ARGUMENT', /await/);
  await Promise.all([waiting, accumulator[Symbol.asyncDispose](), accumulator.close()]);
  expect(segments.map((it) => it.isAlive)).toEqual([false, false]);
});

test('a consumer that fails, or calls back, releases it', async () => {
  const consumers = [
    [() => JSON.parse('{'), /JSON/],
    [() => Promise.reject(new Error('late')), /late/],
    [() => accumulator.flush(), /none from onPage/],
    [() => turn().then(() => accumulator.release()), /is closed/],
  ];
  let accumulator;
  for (const [onPage, message] of consumers) {
    [accumulator] = make({ onPage });
    await expect(async () => accumulator.append(0, Buffer.alloc(8 * KiB))).rejects.toThrow(message);
    expect(accumulator.isAlive).toBe(false);
    memory.assertEmpty();
  }
});

test('a record whose arena closes midway is an error', () => {
  for (const sourceOf of [(segment) => segment, (segment) => segment.asBuffer()]) {
    const arena = Arena.ofConfined();
    const [accumulator] = make({ onPage: () => arena.close() });
    expect(() => accumulator.append(0, sourceOf(arena.allocate(8 * KiB)))).toThrowCode('CLOSED');
  }
});

test('a bad argument is refused, and changes nothing', () => {
  for (const options of [{ onPage: undefined }, { pageCount: 1 }]) {
    expect(() => make(options)).toThrowCode('INVALID_ARGUMENT');
  }
  const [accumulator, pages] = make();
  accumulator.append(0, Buffer.of(1));
  expect(() => accumulator.append(PARTITION_COUNT, Buffer.of(1))).toThrowCode('INVALID_ARGUMENT');
  expect(() => accumulator.broadcast('text')).toThrowCode('INVALID_ARGUMENT');
  expect([accumulator.isAlive, pages]).toEqual([true, []]);
  accumulator.release();
  expect(pages).toEqual([]);
});

test('the example shuffles every payment to a worker', async () => {
  const args = ['-r', 'offheap-arena/leak-check', 'examples/shuffle-workers.mjs', '200000'];
  const { status, stdout, stderr } = await runNode(args);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toMatch(
    /3336 .*3336 .*3335 .*Sent 499900000 cents; the workers received 499900000/s,
  );
});

test('close() from onPage is refused after an asynchronous page too', async () => {
  const accumulator = new SortBufferAccumulator({
    partitionCount: 2,
    pageCount: 2,
    onPage: ({ partition }) => (partition === 0 ? Promise.resolve() : accumulator.close()),
  });
  for (const partition of [0, 1]) accumulator.append(partition, Buffer.from('a'));
  await expect(accumulator.flush()).rejects.toMatchObject({ code: 'ERR_OFFHEAP_INVALID_ARGUMENT' });
});

test('an exact budget is enough for many dropped views, and for a pin on the last page', async () => {
  const result = await inChild(async ({ lib: { MemoryManager }, require, sleep }) => {
    const { SortBufferAccumulator } = require('offheap-arena/data');
    const memory = new MemoryManager({ byteSize: 65536 });
    let count = 0;
    let pin;
    const accumulator = new SortBufferAccumulator({
      partitionCount: 2,
      pageCount: 2,
      memory,
      async onPage({ partition, segment }) {
        for (let at = 0; at < segment.byteSize; at += 8)
          count += segment.asSlice(at, 8).asBuffer()[0];
        if (partition === 1) pin = segment.pin();
        await sleep(1).then(globalThis.gc);
      },
    });
    for (let id = 0; id < 200; id++) accumulator.append(id % 2, Buffer.alloc(8, 1));
    await accumulator.close();
    pin.release();
    return [count, memory.availableBytes];
  });
  expect(result).toEqual([200, 65536]);
});
