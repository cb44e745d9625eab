import { readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { assertNoLeaks, MemoryManager, memoryUsage } from 'offheap-arena';
import { SpillBuffer } from 'offheap-arena/collections';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../../support/machine.mjs';
import tools from '../../support/tools.cjs';
import { chunksOf, data, holds, messagesOf, MIB, stallingAfter, until } from './support.mjs';

const SOURCES = {
  array: (chunks) => chunks,
  'Node stream': (chunks) => Readable.from(chunks, { objectMode: false }),
  'web stream': (chunks) => Readable.toWeb(Readable.from(chunks)),
  async *'generator that reuses its buffer'(chunks) {
    const scratch = Buffer.alloc(MIB);
    for (const chunk of chunks) yield scratch.subarray(0, chunk.copy(scratch));
  },
};

test('any chunks under any budget read back the same, and stay within the budget', async () => {
  const sizes = fc.oneof(fc.nat(9), fc.nat(70_000), fc.constantFrom(2 ** 16, 2 ** 18, 2 ** 18 + 1));
  const property = fc.asyncProperty(
    fc.array(sizes, { maxLength: 11, size: 'max' }),
    fc.oneof(fc.constant(0), fc.nat(100_000), fc.nat(2 * MIB)),
    fc.constantFrom(...Object.keys(SOURCES)),
    fc.boolean(),
    async (chunkSizes, byteSize, kind, isManaged) => {
      let end = 0;
      const chunks = chunkSizes.map((size) => data.subarray(end, (end += size)));
      const manager = new MemoryManager({ byteSize });
      const { liveBytes } = memoryUsage();
      const memory = isManaged ? manager : byteSize;
      const body = await SpillBuffer.from(SOURCES[kind](chunks), { memory, byteLimit: end });
      const stats = body.stats();
      expect(body.byteSize).toBe(end);
      expect(stats.byteSize).toBeLessThanOrEqual(byteSize);
      expect(stats.byteSize + stats.spilledBytes).toBeGreaterThanOrEqual(end);
      expect(memoryUsage().liveBytes - liveBytes).toBe(stats.byteSize);
      if (isManaged) expect(byteSize - manager.availableBytes).toBe(stats.byteSize);
      if (end + 2 ** 16 <= byteSize) expect(stats.spilledBytes).toBe(0);
      const reads = [1, 2].map(() => holds(body, data.subarray(0, end)));
      expect(await Promise.all(reads)).toEqual([true, true]);
      void body.close();
      expect(memoryUsage().liveBytes).toBe(liveBytes);
      manager.assertEmpty();
    },
  );
  await fc.assert(property, { numRuns: 120 });
});

test('chunks may be any view, a buffer or a string', async () => {
  const bytes = Uint8Array.of(0, 97, 98, 99, 100).buffer;
  const chunks = [new DataView(bytes, 1, 1), new Uint16Array(bytes, 2, 1), bytes.slice(4), 'é'];
  const body = await SpillBuffer.from(Readable.from(chunks));
  expect(String(await buffer(body.toReadable()))).toBe('abcdé');
  await body.close();
});

test('a stream that another reader keeps resuming stays in order', async () => {
  const source = Readable.from(chunksOf(data, 100_000));
  source.on('pause', () => process.nextTick(() => source.resume()));
  const body = await SpillBuffer.from(source, { memory: 0 });
  expect(await holds(body, data)).toBe(true);
  await body.close();
});

test('writeTo writes to a file at a position, and to a stream', async () => {
  const body = await SpillBuffer.from(chunksOf(data), { memory: MIB });
  const path = join(tempFolder(), 'copy');
  const file = await open(path, 'w');
  const stream = new PassThrough();
  const streamed = buffer(stream);
  await Promise.all([body.writeTo(file, 5n), body.writeTo(stream), body.close()]);
  await file.close();
  stream.end();
  expect(readFileSync(path).subarray(5).equals(data)).toBe(true);
  expect([(await streamed).equals(data), body.stats().byteSize]).toEqual([true, 0]);
});

test('a reader delays the freeing, but not close', async () => {
  const memory = new MemoryManager({ byteSize: MIB });
  const body = await SpillBuffer.from(chunksOf(data), { memory, name: 'upload' });
  expect(inspect(body, { breakLength: Infinity })).toMatch(
    /^SpillBuffer {\s+name: 'upload',\s+state: 'open',\s+byteSize: 3145745,\s+memoryBytes: \d+,/,
  );
  const [whole, destroyed] = [body.toReadable(), body.toReadable()];
  await body[Symbol.asyncDispose]();
  body[Symbol.dispose]();
  expect(() => body.toReadable()).toThrowCode('CLOSED', /spill buffer "upload"/);
  await expect(body.writeTo(1)).rejects.toThrowCode('CLOSED');
  expect((await buffer(whole)).equals(data)).toBe(true);
  expect(memory.holders()).toMatchObject([{ name: 'spill buffer "upload"' }]);
  destroyed.destroy();
  memory.assertEmpty();
});

describe('on a shared budget', () => {
  test('many uploads that each outgrow it all finish', async () => {
    const memory = new MemoryManager({ byteSize: MIB });
    const parts = Array.from({ length: 20 }, (_, i) => data.subarray(i, i + 1_200_000));
    const fill = (part) => SpillBuffer.from(Readable.from(chunksOf(part)), { memory });
    const bodies = await Promise.all(parts.map(fill));
    for (const [i, body] of bodies.entries()) expect(await holds(body, parts[i])).toBe(true);
    await Promise.all(bodies.map((body) => body.close()));
    memory.assertEmpty();
  });

  test('it moves to disk for a waiter, while it is being read too', async () => {
    const spills = messagesOf('spill');
    const memory = new MemoryManager({ byteSize: 4 * MIB });
    const body = await SpillBuffer.from(chunksOf(data), { memory });
    const reader = body.toReadable();
    const first = reader.read();
    await memory.reserveAsync('other', 2 * MIB);
    expect(body.stats().byteSize).toBeGreaterThan(MIB);
    await memory.reserveAsync('other', 2 * MIB);
    expect(body.stats()).toEqual({ byteSize: 0, spilledBytes: data.length });
    expect(spills.reduce((sum, it) => sum + it.byteSize, 0)).toBe(data.length);
    expect(Buffer.concat([first, await buffer(reader)]).equals(data)).toBe(true);
    await body.close();
  });

  test('an upload that has stalled moves to disk for a waiter, and goes on', async () => {
    const memory = new MemoryManager({ byteSize: MIB });
    const source = new PassThrough();
    const filling = SpillBuffer.from(source, { memory });
    source.write(data.subarray(0, 300_001));
    await until(() => memory.availableBytes < MIB);
    await memory.reserveAsync('other', MIB);
    source.end(data.subarray(300_001));
    const body = await filling;
    expect(await holds(body, data)).toBe(true);
    await body.close();
  });

  test('closing it while it moves to disk gives everything back', async () => {
    const memory = new MemoryManager({ byteSize: 4 * MIB });
    const body = await SpillBuffer.from(chunksOf(data), { memory });
    const waiting = memory.reserveAsync('other', 4 * MIB);
    await body.close();
    expect(body.stats().byteSize).toBe(0);
    await waiting;
  });

  test('if the disk fails, it keeps its bytes and the waiter goes on waiting', async () => {
    const memory = new MemoryManager({ byteSize: 4 * MIB });
    const tempDir = join(tempFolder(), 'missing');
    const body = await SpillBuffer.from(chunksOf(data), { memory, tempDir });
    const waiting = memory.reserveAsync('other', 4 * MIB);
    await tools.sleep(30);
    expect(await holds(body, data)).toBe(true);
    await body.close();
    await waiting;
  });
});

describe('a failure gives everything back', () => {
  const reason = new Error('stop');
  test.each([
    ['an abort', ({ controller }) => controller.abort(reason), /stop/],
    ["the source's error", ({ source }) => source.destroy(reason), /stop/],
    ['a source that closes early', ({ source }) => source.destroy(), /Premature close/],
    ['a manager that closes', ({ memory }) => memory.close(), /MemoryManager was closed/],
    ['a byte too many', ({ source }) => source.write('x'), /takes at most 3,145,745 bytes/],
    ['a chunk that is not bytes', ({ source }) => source.write(7), /A chunk must be/],
  ])('%s', async (_, cause, message) => {
    const tempDir = tempFolder();
    const [memory, controller] = [new MemoryManager({ byteSize: MIB }), new AbortController()];
    const source = new PassThrough({ objectMode: true });
    const { liveBytes } = memoryUsage();
    const options = { memory, tempDir, signal: controller.signal, byteLimit: data.length };
    const spills = messagesOf('spill');
    await assertNoLeaks(async () => {
      const filling = SpillBuffer.from(source, options);
      source.write(data);
      await until(() => spills.length > 0);
      cause({ controller, source, memory });
      await expect(filling).rejects.toThrow(message);
    });
    expect([source.destroyed, memoryUsage().liveBytes]).toEqual([true, liveBytes]);
    expect(memory.holders()).toEqual([]);
    if (process.platform === 'linux') expect(tools.openFilesIn(tempDir)).toEqual([]);
  });

  test('an abort does not wait for a source that has stalled, and cancels it', async () => {
    const cancelled = [];
    const web = new ReadableStream({ cancel: () => void cancelled.push('web') });
    for (const source of [web, stallingAfter(data)]) {
      const signal = AbortSignal.timeout(10);
      await expect(SpillBuffer.from(source, { signal })).rejects.toThrow(/timeout/);
    }
    expect([cancelled, web.locked]).toEqual([['web'], false]);
    await expect(SpillBuffer.from([], { signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
  });

  test('a refusal is published, and ends a generator', async () => {
    const refusals = messagesOf('refusal');
    const source = chunksOf(data);
    const error = await SpillBuffer.from(source, { byteLimit: 60_000 }).catch((it) => it);
    expect(error).toThrowCode('LIMIT');
    expect(refusals).toEqual([
      { source: 'spill buffer', byteSize: 100_000, limitBytes: 60_000, error },
    ]);
    expect(source.next().done).toBe(true);
  });
});

test('one that is left open is in the leak report, and is freed when it is collected', async () => {
  const leaks = messagesOf('leak');
  const memory = new MemoryManager({ byteSize: MIB });
  const leak = async () => void (await SpillBuffer.from([data], { memory, name: 'lost' }));
  await expect(assertNoLeaks(leak)).rejects.toThrowCode('LEAK', /spill buffer "lost"/);
  await tools.collectUntil(() => memory.availableBytes === MIB);
  expect(leaks).toEqual([{ source: 'spill buffer "lost"', byteSize: MIB }]);
});

test('a reader outlives a buffer that was closed and collected', async () => {
  let collected = false;
  const registry = new FinalizationRegistry(() => (collected = true));
  const reader = await SpillBuffer.from([data], { memory: MIB }).then((body) => {
    registry.register(body, 0);
    const readable = body.toReadable();
    void body.close();
    return readable;
  });
  await tools.collectUntil(() => collected);
  expect((await buffer(reader)).equals(data)).toBe(true);
});

test('wrong arguments are refused', async () => {
  const used = Readable.from(['x']);
  await used.toArray();
  for (const source of [null, 'text', data, {}, used, new PassThrough().setEncoding('utf8')]) {
    await expect(SpillBuffer.from(source)).rejects.toThrowCode('INVALID_ARGUMENT');
  }
  const wrong = [5, { memory: -1 }, { memory: {} }, { byteLimit: '1' }, { tempDir: '' }, { x: 1 }];
  for (const options of wrong) {
    await expect(SpillBuffer.from([], options)).rejects.toThrowCode('INVALID_ARGUMENT');
  }
  expect(() => new SpillBuffer()).toThrowCode('INVALID_ARGUMENT');
});
