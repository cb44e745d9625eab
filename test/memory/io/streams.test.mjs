import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGzip, gunzipSync } from 'node:zlib';
import { Arena, MemorySegment } from 'offheap-arena';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../../support/machine.mjs';
import tools from '../../support/tools.cjs';
import { collectWarnings, event, lend, outcomeOf } from './support.mjs';

const data = randomBytes(600_000);
const writeTo = (target) => lend(data, (segment) => outcomeOf(segment.writeTo(target)));
const stuck = (options) => new Writable({ ...options, write() {} });

describe('writeTo settles and unpins', () => {
  const failing = (options) =>
    new Writable({ ...options, write: (_chunk, _encoding, done) => done(new Error('full')) });
  const later = (stream, action) => (setImmediate(action, stream), stream);
  const missing = (options) => createWriteStream(join(tempFolder(), 'no/such/file'), options);

  test.each([
    ['fails', () => failing(), 'full'],
    ['fails and stays open', () => failing({ autoDestroy: false }), 'full'],
    [
      'had failed and stayed open',
      async () => {
        const stream = failing({ autoDestroy: false });
        stream.write('x');
        await event(stream, 'error');
        return stream;
      },
      'full',
    ],
    ['had been destroyed', () => tools.sleep(1, stuck().destroy()), 'ERR_STREAM_DESTROYED'],
    ['had ended', () => new PassThrough().end(), 'ERR_STREAM_WRITE_AFTER_END'],
    ['is destroyed', () => later(stuck(), (it) => it.destroy()), 'ERR_OFFHEAP_CLOSED'],
    ['is destroyed with an error', () => later(stuck(), (it) => it.destroy(Error('no'))), 'no'],
    [
      'is destroyed with no event',
      () => later(stuck({ emitClose: false }), (it) => it.destroy()),
      'ERR_OFFHEAP_CLOSED',
    ],
    ['only emits an error', () => later(stuck(), (it) => it.emit('error', Error('no'))), 'no'],
    ['cannot open its file', () => missing(), 'ENOENT'],
    ['cannot open its file and stays open', () => missing({ autoClose: false }), 'ENOENT'],
    ['throws', () => new Writable(), 'ERR_METHOD_NOT_IMPLEMENTED'],
  ])('on a stream that %s', async (_, open, outcome) => {
    const stream = await open();
    const calls = [writeTo(stream), writeTo(stream)];
    expect(await calls[0].result).toBe(outcome);
    if (outcome === 'ERR_METHOD_NOT_IMPLEMENTED') stream.destroy();
    expect(await calls[1].result).not.toBe('written');
    expect(calls.map((it) => it.isPinned())).toEqual([false, false]);
  });

  test('on a stream that is corked, and leaves it corked', async () => {
    const stream = new PassThrough();
    const received = buffer(stream);
    stream.cork();
    expect(await writeTo(stream).result).toBe('written');
    expect(stream.writableCorked).toBe(1);
    stream.end();
    expect((await received).equals(data)).toBe(true);
  });

  test('on an old stream that never calls back, and waits for its drain', async () => {
    const chunks = [];
    const stream = Object.assign(new EventEmitter(), { write: (it) => !chunks.push(it) });
    const { result } = writeTo(stream);
    for (const count of [1, 2, 3]) {
      await tools.sleep(1);
      expect(chunks.length).toBe(count);
      stream.emit('drain');
    }
    expect([await result, Buffer.concat(chunks).equals(data)]).toEqual(['written', true]);
  });
});

test('many calls on one stream keep their order, and leave no listener or warning', async () => {
  const warnings = collectWarnings();
  const gzip = createGzip({ level: 1 });
  const zipped = buffer(gzip);
  const listeners = () => ['error', 'close', 'drain'].map((name) => gzip.listenerCount(name));
  await tools.sleep(1);
  const before = listeners();
  const parts = Array.from({ length: 30 }, (_, i) => Buffer.alloc(i % 3 ? 10 : 300_000, i));
  await Promise.all(parts.map((part) => MemorySegment.wrap(part).writeTo(gzip)));
  expect([listeners(), warnings]).toEqual([before, []]);
  gzip.end();
  expect(gunzipSync(await zipped).equals(Buffer.concat(parts))).toBe(true);
});

test('a wrapped buffer that is detached midway rejects', async () => {
  const bytes = new Uint8Array(data);
  const writing = MemorySegment.wrap(bytes).writeTo(new PassThrough().resume());
  structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
  await expect(writing).rejects.toThrowCode('CLOSED');
});

describe('toReadable', () => {
  const open = () => lend(data, (segment) => segment.asReadOnly().toReadable());

  test('is pinned until it ends, and its chunks outlive the memory', async () => {
    const { result, isPinned } = open();
    expect(isPinned()).toBe(true);
    const chunks = await result.toArray();
    expect(isPinned()).toBe(false);
    Arena.ofAuto().allocate(data.length).fill(1);
    expect(Buffer.concat(chunks).equals(data)).toBe(true);
    expect(chunks.every((chunk) => chunk.buffer.byteLength === chunk.length)).toBe(true);
  });

  test('of no bytes ends, and of a closed arena throws', async () => {
    expect(await MemorySegment.NULL.toReadable().toArray()).toEqual([]);
    expect(() => lend(8, (segment) => segment).result.toReadable()).toThrowCode('CLOSED');
  });

  test('unpins when it is destroyed, left early, or dropped', async () => {
    const destroyed = open();
    destroyed.result.destroy();
    const left = open();
    for await (const chunk of left.result) if (chunk) break;
    expect([destroyed.isPinned(), left.isPinned()]).toEqual([false, false]);
    const { isPinned } = lend(data, (segment) => void segment.toReadable().pipe(stuck()));
    await tools.collectUntil(() => !isPinned());
  });

  test('unpins when it is piped to a stream that had closed', async () => {
    const target = stuck().destroy();
    await event(target, 'close');
    const { result, isPinned } = open();
    result.pipe(target);
    await event(result, 'close');
    expect(isPinned()).toBe(false);
  });

  test('goes on after unpipe, and while another destination is left', async () => {
    const { result } = open();
    const [unpiped, failed, whole] = [stuck(), stuck(), new PassThrough()];
    result.unpipe(result.pipe(unpiped));
    result.pipe(failed);
    result.pipe(whole);
    setImmediate(() => failed.destroy());
    expect((await buffer(whole)).equals(data)).toBe(true);
  });
});
