import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createWriteStream, readFileSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { Arena, memoryUsage } from 'offheap-arena';
import { describe, expect, onTestFinished, test } from 'vitest';
import { tempFolder } from '../../support/machine.mjs';

const data = randomBytes(600_000);
const filled = (arena) => arena.allocate(data.length).copyFrom(data);

async function openFile(flags) {
  const path = join(tempFolder(), 'data');
  writeFileSync(path, data);
  const handle = await open(path, flags);
  onTestFinished(() => handle.close());
  return { path, handle };
}

describe.each([
  ['a FileHandle', (handle) => handle],
  ['a descriptor', (handle) => handle.fd],
])('with %s', (_, fileOf) => {
  test('readFrom reads at a position or onwards, until the end', async () => {
    const file = fileOf((await openFile('r')).handle);
    const segment = Arena.ofAuto().allocate(400_000);
    expect(await segment.readFrom(file, 7n)).toBe(400_000);
    expect(segment.equals(data.subarray(7, 400_007))).toBe(true);
    const counts = [];
    for (let i = 0; i < 3; i++) counts.push(await segment.readFrom(file));
    expect(counts).toEqual([400_000, 200_000, 0]);
    expect(segment.asSlice(0, 200_000).equals(data.subarray(400_000))).toBe(true);
    await expect(segment.asReadOnly().readFrom(file)).rejects.toThrowCode('READ_ONLY');
    await expect(segment.readFrom(file, -1)).rejects.toThrowCode('INVALID_ARGUMENT');
  });

  test('writeTo writes it all, even if the arena closes meanwhile', async () => {
    const { path, handle } = await openFile('w');
    const arena = Arena.ofConfined();
    const writing = filled(arena).asReadOnly().writeTo(fileOf(handle), 5);
    arena.close();
    filled(Arena.ofAuto()).fill(0);
    await writing;
    expect(readFileSync(path).subarray(5).equals(data)).toBe(true);
  });

  test("the system's error comes through, and the pin is released", async () => {
    const file = fileOf((await openFile('r')).handle);
    const arena = Arena.ofConfined();
    await expect(filled(arena).writeTo(file)).rejects.toThrow(/EBADF|EPERM/);
    const { liveBytes } = memoryUsage();
    arena.close();
    expect(memoryUsage().liveBytes).toBeLessThan(liveBytes);
  });
});

test('short transfers are continued', async () => {
  const { path, handle } = await openFile('r+');
  const shortened = (method) => (chunk, offset, length, position) =>
    handle[method](chunk, offset, Math.min(length, 70_001), position);
  const slow = { stat() {}, read: shortened('read'), write: shortened('write') };
  const segment = Arena.ofAuto().allocate(data.length);
  expect(await segment.readFrom(slow, 0)).toBe(data.length);
  await segment.writeTo(slow, data.length);
  expect(readFileSync(path).equals(Buffer.concat([data, data]))).toBe(true);
});

describe('writeTo a stream', () => {
  test('that keeps its chunks gives it bytes that outlive the arena', async () => {
    const stream = new PassThrough({ highWaterMark: 2 ** 20 });
    const arena = Arena.ofConfined();
    await filled(arena).writeTo(stream);
    arena.close();
    expect((await buffer(stream.end())).equals(data)).toBe(true);
  });

  test('to a file or a socket leaves it open', async () => {
    const path = join(tempFolder(), 'out');
    const server = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => server.close());
    await once(server, 'listening');
    const received = once(server, 'connection').then(([socket]) => buffer(socket));
    const segment = filled(Arena.ofAuto());
    for (const stream of [createWriteStream(path), connect(server.address().port, '127.0.0.1')]) {
      await segment.writeTo(stream);
      await segment.writeTo(stream);
      await once(stream.end(), 'finish');
    }
    const twice = Buffer.concat([data, data]);
    expect([readFileSync(path).equals(twice), (await received).equals(twice)]).toEqual([
      true,
      true,
    ]);
  });

  test('that fails or is destroyed rejects', async () => {
    const segment = filled(Arena.ofAuto());
    const failing = new Writable({ write: (_chunk, _encoding, done) => done(new Error('full')) });
    await expect(segment.writeTo(failing)).rejects.toThrow('full');
    const stuck = new Writable({ write: () => stuck.destroy() });
    await expect(segment.writeTo(stuck)).rejects.toThrowCode('CLOSED');
    const missing = createWriteStream(join(tempFolder(), 'no/such/file'));
    await expect(segment.writeTo(missing)).rejects.toThrow(/ENOENT/);
  });
});

test('anything else is refused', async () => {
  const segment = Arena.ofAuto().allocate(8);
  for (const file of ['path', null, -1, 1.5, {}]) {
    await expect(segment.readFrom(file)).rejects.toThrowCode('INVALID_ARGUMENT');
    await expect(segment.writeTo(file)).rejects.toThrowCode('INVALID_ARGUMENT');
  }
  await expect(segment.writeTo(new PassThrough(), 0)).rejects.toThrowCode('INVALID_ARGUMENT');
});
