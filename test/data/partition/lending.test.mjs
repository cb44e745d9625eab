import { AsyncLocalStorage } from 'node:async_hooks';
import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Arena, MemoryManager, memoryUsage, struct, u32 } from 'offheap-arena';
import { DataBuffer, hashJoin, sort, SortBufferAccumulator } from 'offheap-arena/data';
import { describe, expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { canStartLateIo, startLateRead } from '../../support/late-io.mjs';
import { tempFolder } from '../../support/machine.mjs';

describe.each(['sortBased', 'hashBased'])('a %s buffer', (kind) => {
  const make = (options) => DataBuffer[kind]({ partitionCount: 1, pageCount: 2, ...options });
  const pageOf = (buffer, byte) => {
    buffer.reset();
    buffer.append(0, Buffer.alloc(100, byte));
    buffer.finish();
    return buffer.read().segment;
  };

  test.runIf(canStartLateIo)('keeps a late read from its next page, in a full budget', async () => {
    const before = memoryUsage().liveBytes;
    const memory = new MemoryManager({ byteSize: 2 * 32_768 });
    const buffer = make({ memory });
    for (let round = 0; round < 12; round++) {
      const finish = startLateRead(pageOf(buffer, 1).asBuffer());
      const next = pageOf(buffer, 2);
      await finish();
      expect(next.toBuffer()).toEqual(Buffer.alloc(100, 2));
    }
    buffer.release();
    memory.assertEmpty();
    expect(memoryUsage().liveBytes).toBe(before);
  });

  test('reuses a page that has had only pins', () => {
    const buffer = make();
    const first = pageOf(buffer, 1);
    const { address } = first;
    first.pin().release();
    expect(pageOf(buffer, 2).address).toBe(address);
    buffer.release();
  });

  test('refuses arguments that it would drop', () => {
    const buffer = make();
    expect(() => buffer.append(0, Buffer.alloc(8), 0, 4)).toThrowCode('INVALID_ARGUMENT');
    [Buffer.alloc(3), Buffer.alloc(4)].forEach(buffer.append.bind(buffer, 0));
    buffer.finish();
    expect(() => buffer.read(0)).toThrowCode('INVALID_ARGUMENT', /readOrder/);
    expect(buffer.read().segment.byteSize).toBe(7);
    buffer.release();
  });
});

test.runIf(canStartLateIo).each([
  ['sort', (input, schema) => sort(input, { schema, by: 'id', memory: 2 ** 20 })],
  [
    'join',
    (source, schema) => {
      const side = { source, schema, key: 'id' };
      return hashJoin(side, side, { type: 'semi', memory: 2 ** 23 });
    },
  ],
])('a late read of a segment from a %s changes no later one', async (_, start) => {
  const count = 400_000;
  const arena = Arena.ofConfined();
  const input = arena.allocate(4 * count);
  for (let id = 0; id < count; id++) input.setUint32(4 * id, id);
  const late = [];
  let [steps, sum] = [0, 0];
  for await (const segment of start(input, struct({ id: u32 })).segments()) {
    // Two buffers take turns, so the read is held back for two steps.
    if (late.length === 2) await late.shift()();
    for (let at = 0; at < segment.byteSize; at += 4) sum += segment.getUint32(at);
    if (steps++ < 6) late.push(startLateRead(segment.asBuffer()));
  }
  for (const finish of late) await finish();
  arena.close();
  expect(steps).toBeGreaterThan(2);
  expect(sum).toBe((count * (count - 1)) / 2);
});

test('onPage runs in the context that made the accumulator', async () => {
  const storage = new AsyncLocalStorage();
  const seen = [];
  const onPage = async () => seen.push(storage.getStore());
  const accumulator = storage.run(
    'maker',
    () => new SortBufferAccumulator({ partitionCount: 2, pageCount: 2, onPage }),
  );
  for (const partition of [0, 1]) accumulator.append(partition, Buffer.of(1));
  expect(() => accumulator.flush(1)).toThrowCode('INVALID_ARGUMENT');
  expect(() => accumulator.broadcast(Buffer.alloc(8), 4)).toThrowCode('INVALID_ARGUMENT');
  await storage.run('caller', () => accumulator.close());
  expect(seen).toEqual(['maker', 'maker']);
});

test.skipIf(process.platform === 'win32')('a mapped file that is cut short is refused', () => {
  const path = join(tempFolder(), 'records');
  const arena = Arena.ofConfined();
  const map = () => (
    writeFileSync(path, Buffer.alloc(2 ** 18, 1)),
    arena.mapFile(path, { mode: 'read' })
  );
  const options = { partitionCount: 1, pageCount: 2 };

  const [buffer, record] = [DataBuffer.sortBased(options), map().asSlice(2 ** 17, 10)];
  truncateSync(path);
  expect(() => buffer.append(0, record)).toThrowCode('MAPPED_FILE');
  expect([buffer.isAlive, buffer.recordCount]).toEqual([true, 0]);
  buffer.release();

  const firstBytes = [];
  const onPage = ({ segment }) => (firstBytes.push(segment.getUint8(0)), truncateSync(path));
  const accumulator = new SortBufferAccumulator({ ...options, onPage });
  expect(() => accumulator.append(0, map())).toThrowCode('MAPPED_FILE');
  expect([accumulator.isAlive, firstBytes]).toEqual([false, [1]]);
  arena.close();
});

test('a buffer that replaces a pinned page runs no close action halfway', async () => {
  const seen = await inChild(async ({ lib, require, startWorker }) => {
    const { DataBuffer } = require('offheap-arena/data');
    const memory = new lib.MemoryManager({ byteSize: 2 ** 20 });
    const buffer = DataBuffer.sortBased({ partitionCount: 2, pageCount: 2, memory });
    buffer.append(0, Buffer.of(1));
    buffer.append(1, Buffer.of(2));
    buffer.finish();
    const pin = buffer.read().segment.pin();

    const arena = lib.Arena.ofShared();
    arena.onClose(() => buffer.release());
    const isClosed = new Int32Array(new SharedArrayBuffer(4));
    const close = ({ lib }, { handle, isClosed }) => {
      lib.Arena.attach(handle).close();
      Atomics.store(isClosed, 0, 1);
      Atomics.notify(isClosed, 0);
    };
    startWorker(close, { handle: arena.share(), isClosed });
    Atomics.wait(isClosed, 0, 0);

    const byte = buffer.read().segment.getUint8(0);
    pin.release();
    return [byte, arena.isAlive, buffer.isAlive, memory.stats().usedBytes];
  });
  expect(seen).toEqual([2, false, false, 0]);
});
