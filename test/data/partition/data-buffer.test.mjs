import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { Arena, MemoryManager } from 'offheap-arena';
import { DataBuffer } from 'offheap-arena/data';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { KiB, times } from '../support/records.mjs';
import { appends, copyOf, pagesOf, PARTITION_COUNT } from './support.mjs';

let memory;
beforeEach(() => (memory = new MemoryManager({ byteSize: 256 * KiB, pageSize: 4 * KiB })));
afterEach(() => memory.assertEmpty());

const sizesOf = (buffer) => Array.from(buffer, (page) => [page.partition, page.segment.byteSize]);

describe.each(['sortBased', 'hashBased'])('%s', (kind) => {
  const make = (options) =>
    DataBuffer[kind]({ partitionCount: 5, pageCount: 8, memory, ...options });

  test('gives back what it stored, by partition and in order, after every reset', () => {
    const pageSize = 32;
    const options = fc.record({
      pageCount: fc.integer({ min: 2, max: 60 }),
      splitRecords: fc.boolean(),
      readOrder: fc.shuffledSubarray([0, 1, 2, 3], { minLength: PARTITION_COUNT }),
    });
    const rounds = fc.array(fc.tuple(appends(pageSize), fc.nat(100)), { maxLength: 3 });
    fc.assert(
      fc.property(options, rounds, (chosen, lists) => {
        const settings = { ...chosen, pageSize, partitionCount: PARTITION_COUNT };
        const buffer = make(settings);
        for (const [list, readCount] of lists) {
          const stored = list.filter((it) =>
            buffer[it.isEvent ? 'appendEvent' : 'append'](it.partition, it.bytes),
          );
          let byteSize = stored.reduce((sum, it) => sum + it.size, 0);
          expect([buffer.recordCount, buffer.byteSize]).toEqual([stored.length, byteSize]);
          buffer.finish();
          const expected = chosen.readOrder.flatMap((partition) =>
            pagesOf(
              stored.filter((it) => it.partition === partition),
              settings,
            ),
          );
          for (const page of expected.slice(0, readCount)) {
            deepStrictEqual(copyOf(buffer.read()), page);
            deepStrictEqual(buffer.remainingBytes, (byteSize -= page.bytes.length));
          }
          expect(buffer.read() === undefined).toBe(readCount >= expected.length);
          buffer.reset();
        }
        buffer.release();
      }),
    );
  });

  test('cuts records at the ends of pages', () => {
    const buffer = make({ pageSize: 1024 });
    for (const [partition, size] of [
      [4, 1024],
      [0, 128],
      [2, 1536],
    ]) {
      expect(buffer.append(partition, new Uint8Array(size))).toBe(true);
    }
    buffer.finish();
    expect(sizesOf(buffer)).toEqual([
      [0, 128],
      [2, 1024],
      [2, 512],
      [4, 1024],
    ]);
    buffer.release();
  });

  test('keeps thousands of records in order, and uses all of its room', () => {
    const buffer = make({ partitionCount: 2, pageCount: 16 });
    let count = 0;
    while (buffer.append(count % 2, Uint32Array.of(count, 0, 0, count))) count++;
    expect(count).toBe(kind === 'hashBased' ? (16 * 4096) / 16 : (15 * 4096) / (16 + 16));
    buffer.finish();
    const ids = [];
    for (const { segment } of buffer) {
      for (let at = 12; at < segment.byteSize; at += 16) ids.push(segment.getUint32(at));
    }
    expect(ids).toEqual([0, 1].flatMap((odd) => times(count / 2, (at) => 2 * at + odd)));
    buffer.release();
  });

  test('takes any view or segment, but nothing empty or dead', () => {
    const buffer = make();
    const arena = Arena.ofConfined();
    const segment = arena.allocateString('ab');
    const view = segment.asBuffer();
    const sources = [segment.asReadOnly(), view, new DataView(Uint8Array.of(1, 2, 3).buffer, 2)];
    for (const source of sources) buffer.append(0, source);
    arena.close();
    for (const dead of [segment, view]) expect(() => buffer.append(0, dead)).toThrowCode('CLOSED');
    for (const bad of ['a', [1], null, new Uint8Array(0)]) {
      expect(() => buffer.append(0, bad)).toThrowCode('INVALID_ARGUMENT', /record or event/);
    }
    for (const bad of [-1, 5, 0.5, '0']) {
      expect(() => buffer.append(bad, Buffer.of(1))).toThrowCode('INVALID_ARGUMENT', /0 to 4/);
    }
    buffer.finish();
    expect(copyOf(buffer.read()).bytes).toEqual([97, 98, 0, 97, 98, 0, 3]);
    buffer.release();
  });

  test('is written, then read, then released', () => {
    const buffer = make();
    const append = () => buffer.append(1, Buffer.of(1));
    append();
    expect(() => buffer.read()).toThrowCode('INVALID_ARGUMENT', /finish/);
    buffer.finish();
    expect(append).toThrowCode('INVALID_ARGUMENT', /reset/);
    const { segment } = buffer.read();
    buffer.finish();
    expect([buffer.read(), buffer.isFinished]).toEqual([undefined, true]);
    buffer[Symbol.dispose]();
    buffer.release();
    expect([buffer.isAlive, segment.isAlive]).toEqual([false, false]);
    for (const call of [append, ...['read', 'finish', 'reset'].map((it) => () => buffer[it]())]) {
      expect(call).toThrowCode('CLOSED');
    }
  });

  test('kills a page in time, and leaves a pinned one intact', () => {
    const buffer = make();
    const pins = [1, 2].map((byte) => {
      for (const partition of [0, 1]) buffer.append(partition, Buffer.of(byte + 10 * partition));
      buffer.finish();
      const { segment } = buffer.read();
      const pin = segment.pin();
      buffer.read();
      expect(segment.isAlive).toBe(kind === 'hashBased');
      buffer.reset();
      expect(() => segment.getUint8(0)).toThrowCode('CLOSED', /valid only until/);
      return pin;
    });
    buffer.release();
    expect(pins.map((pin) => pin.buffer[0])).toEqual([1, 2]);
    for (const pin of pins) pin.release();
  });

  test('takes exactly its pages from a budget, or none', () => {
    expect(() => make({ pageCount: 65 })).toThrowCode('LIMIT');
    const buffer = make({ pageCount: 64 });
    expect(memory.availableBytes).toBe(0);
    buffer.append(0, Buffer.of(1));
    buffer.finish();
    const pin = buffer.read().segment.pin();
    expect(() => buffer.reset()).toThrowCode('LIMIT');
    pin.release();
    buffer.reset();
    buffer.release();
  });

  test('refuses bad options', () => {
    const orders = [[0, 1, 2, 3], [0, 1, 2, 3, 3], [0, 1, 2, 3, 5], 5];
    for (const options of [
      { partitionCount: 0 },
      { pageCount: kind === 'sortBased' ? 1 : 0 },
      { pageCount: 2 ** 19 },
      { pageSize: 15 },
      { splitRecords: 1 },
      { memory: 5 },
      { pages: 2 },
      ...orders.map((readOrder) => ({ readOrder })),
    ]) {
      expect(() => make(options)).toThrowCode('INVALID_ARGUMENT', RegExp(Object.keys(options)[0]));
    }
    expect(() => new DataBuffer()).toThrowCode('INVALID_ARGUMENT', /sortBased/);
  });
});
