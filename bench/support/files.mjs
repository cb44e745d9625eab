import { mkdtempSync, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { lib, load } from '../harness.mjs';

/** @type {typeof import('offheap-arena/data')} */
const { fromBatches } = load('offheap-arena/data');

const BUFFER_BYTE_SIZE = 2 ** 20;

/** What `recordsIn` holds while it reads, which the suites take out of our budget. */
export const READER_BYTE_SIZE = 2 * BUFFER_BYTE_SIZE;

/** A new folder that is removed when the process exits. */
export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'offheap-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A source of the 16-byte records in a file. @param {string} path */
export const recordsIn = (path) => fromBatches(segmentsIn(path));

/** Reads into one buffer while the other is in use. @param {string} path */
async function* segmentsIn(path) {
  const file = await open(path);
  const arena = lib.Arena.ofConfined();
  const segments = [arena.allocate(BUFFER_BYTE_SIZE), arena.allocate(BUFFER_BYTE_SIZE)];
  const read = (/** @type {number} */ turn) => segments[turn].withPin((it) => file.read(it));
  try {
    for (let turn = 0, reading = read(turn); ; turn ^= 1) {
      const { bytesRead } = await reading;
      if (bytesRead === 0) return;
      reading = read(turn ^ 1);
      yield segments[turn].asSlice(0, bytesRead);
    }
  } finally {
    await file.close();
    arena.close();
  }
}
