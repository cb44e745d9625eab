import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { constants, createWriteStream, readFileSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { MemorySegment } from 'offheap-arena';
import { describe, expect, onTestFinished, test } from 'vitest';
import { inChild, runChild } from '../../support/child.mjs';
import { tempFolder } from '../../support/machine.mjs';
import { lend, outcomeOf } from './support.mjs';

const data = randomBytes(600_000);
const segment = MemorySegment.wrap(data);
const isLinux = process.platform === 'linux';

async function openFile(flags, path = join(tempFolder(), 'file')) {
  const handle = await open(path, flags);
  onTestFinished(() => handle.close());
  return { path, handle };
}

test('calls at the current position keep their order', async () => {
  const { path, handle } = await openFile('w');
  const parts = Array.from({ length: 12 }, (_, i) => Buffer.alloc(i % 3 ? 10 : 600_000, i));
  const write = (part, i) =>
    MemorySegment.wrap(part)
      .asReadOnly()
      .writeTo(i % 2 ? handle.fd : handle);
  await Promise.all(parts.map(write));
  expect(readFileSync(path).equals(Buffer.concat(parts))).toBe(true);
});

test('a bigint position is honoured, and refused when it is out of range', async () => {
  const { path, handle } = await openFile('w+');
  await segment.writeTo(handle, 3n);
  await segment.asSlice(0, 3).writeTo(handle.fd, 0n);
  expect(readFileSync(path).equals(Buffer.concat([data.subarray(0, 3), data]))).toBe(true);
  for (const position of [-1n, 2n ** 53n]) {
    await expect(segment.writeTo(handle, position)).rejects.toThrowCode('INVALID_ARGUMENT');
  }
});

test.runIf(isLinux)('a position that appending would ignore is refused', async () => {
  const { path, handle } = await openFile('a');
  await segment.writeTo(handle, 0);
  await segment.writeTo(handle);
  for (const file of [handle, handle.fd]) {
    await expect(segment.writeTo(file, 5)).rejects.toThrowCode('INVALID_ARGUMENT', /appending/);
  }
  expect(readFileSync(path).equals(Buffer.concat([data, data]))).toBe(true);
});

test('a closed FileHandle rejects', async () => {
  const { handle } = await openFile('w');
  await handle.close();
  expect(await outcomeOf(segment.writeTo(handle))).toBe('EBADF');
  expect(await outcomeOf(segment.writeTo(handle, 0))).toBe('EBADF');
});

test.runIf(isLinux)('a full disk rejects and unpins, for every kind of target', async () => {
  const { handle } = await openFile('w', '/dev/full');
  for (const target of [handle, handle.fd, createWriteStream('/dev/full')]) {
    const { result, isPinned } = lend(data, (it) => outcomeOf(it.writeTo(target)));
    expect([await result, isPinned()]).toEqual(['ENOSPC', false]);
  }
});

test.runIf(isLinux)(
  'a pipe that does not block takes it all, until its reader leaves',
  async () => {
    const path = join(tempFolder(), 'pipe');
    execFileSync('mkfifo', [path]);
    const { handle: reader } = await openFile(constants.O_RDONLY | constants.O_NONBLOCK, path);
    const { handle: writer } = await openFile(constants.O_WRONLY | constants.O_NONBLOCK, path);
    const copy = MemorySegment.wrap(Buffer.alloc(data.length));
    await Promise.all([segment.writeTo(writer.fd), copy.readFrom(reader)]);
    expect(copy.equals(data)).toBe(true);
    expect(await outcomeOf(segment.writeTo(writer, 0))).toBe('ESPIPE');
    const writing = outcomeOf(segment.writeTo(writer));
    await reader.close();
    expect(await writing).toBe('EPIPE');
  },
);

test('standard output takes it all', async () => {
  const { stdout } = await runChild(async ({ lib }) => {
    const text = lib.Arena.ofAuto().allocate(300_000);
    await text.fill(97).writeTo(process.stdout);
    await text.fill(98).writeTo(1);
  });
  expect(stdout.startsWith('a'.repeat(300_000) + 'b'.repeat(300_000))).toBe(true);
});

describe.skipIf(process.platform === 'win32')('a mapped file that is cut short', () => {
  test.each([0, 500_000, 2 ** 18 - 100])('to %i bytes fails every transfer', async (keep) => {
    const folder = tempFolder();
    writeFileSync(join(folder, 'source'), Buffer.alloc(2 ** 20, 7));
    const outcomes = await inChild(
      async ({ lib, require }, { folder, keep }) => {
        const fs = require('node:fs');
        const { Writable } = require('node:stream');
        const [path, out] = [`${folder}/mapped`, `${folder}/out`];
        const write = (_chunk, _encoding, done) => fs.appendFile(out, _chunk, done);
        const transfers = [
          (segment) => segment.writeTo(fs.openSync(out, 'w')),
          (segment) => segment.writeTo(fs.createWriteStream(out)),
          (segment) => segment.writeTo(new Writable({ write })),
          (segment) => segment.toReadable().forEach((chunk) => fs.appendFileSync(out, chunk)),
          (segment) => segment.readFrom(fs.openSync(`${folder}/source`, 'r')),
        ];
        const outcomes = [];
        for (const transfer of transfers) {
          fs.copyFileSync(`${folder}/source`, path);
          fs.writeFileSync(out, '');
          const arena = lib.Arena.ofConfined();
          const segment = arena.mapFile(path, { mode: 'write' });
          fs.truncateSync(path, keep);
          const code = await transfer(segment).catch((error) => error.code);
          outcomes.push({ code, sentZeros: fs.readFileSync(out).includes(0) });
          arena.close();
        }
        return outcomes;
      },
      { data: { folder, keep } },
    );
    expect(outcomes).toEqual(Array(5).fill({ code: 'ERR_OFFHEAP_MAPPED_FILE', sentZeros: false }));
  });
});
