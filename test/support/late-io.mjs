// I/O that begins on a buffer now, and moves its bytes only when the test says so.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, openSync, read, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** It needs a FIFO. */
export const canStartLateIo = process.platform !== 'win32';

/** What a late read writes. */
const LATE_BYTE = 0xdb;

/** No more than this reaches a reader in one piece on every system. */
const MAX_BYTE_SIZE = 512;
const idle = [];

function openFifo() {
  const folder = mkdtempSync(join(tmpdir(), 'offheap-fifo-'));
  execFileSync('mkfifo', [join(folder, 'fifo')]);
  const fd = openSync(join(folder, 'fifo'), 'r+');
  rmSync(folder, { recursive: true });
  return fd;
}

/**
 * Starts an `fs.read` into the start of `buffer`, which occupies one of Node's four I/O threads.
 * The function that this returns lets the bytes arrive, and resolves once they have.
 */
export function startLateRead(buffer) {
  const fd = idle.pop() ?? openFifo();
  const byteSize = Math.min(buffer.length, MAX_BYTE_SIZE);
  const outcome = new Promise((resolve) => {
    read(fd, buffer, 0, byteSize, null, (error, count) => resolve(error ?? count));
  });
  return async () => {
    writeSync(fd, Buffer.alloc(byteSize, LATE_BYTE));
    assert.equal(await outcome, byteSize);
    idle.push(fd);
  };
}
