// npm start [-- FILE]
// Loads a file into native memory, has a worker checksum it with no copy, and gives the memory back.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { resolve } from 'node:path';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { Arena, MemorySegment, ResourceTracker } from 'offheap-arena';

const SEGMENT_SIZE = 16 * 2 ** 20;

/** @param {string} moment */
function printRss(moment) {
  const mib = (process.memoryUsage.rss() / 2 ** 20).toFixed(1);
  console.log(`RSS ${moment.padEnd(7)}${mib.padStart(8)} MiB`);
}

/**
 * @param {Arena} arena
 * @param {string} path
 */
async function load(arena, path) {
  const file = await open(path);
  try {
    const segments = [];
    for (;;) {
      const segment = arena.allocate(SEGMENT_SIZE);
      const bytesRead = await segment.readFrom(file);
      segments.push(segment.asSlice(0, bytesRead));
      if (bytesRead < SEGMENT_SIZE) return segments;
    }
  } finally {
    await file.close();
  }
}

/** @param {import('offheap-arena').SegmentHandle[]} handles */
function checksum(handles) {
  const hash = createHash('sha256');
  for (const handle of handles) {
    const pin = MemorySegment.attach(handle).pin();
    hash.update(pin.buffer);
    pin.release();
  }
  return hash.digest('hex');
}

/** @param {string} path */
async function main(path) {
  const tracker = ResourceTracker.getInstance();
  tracker.enabled = true;
  tracker.captureStackTraces = true;

  printRss('before');
  const arena = Arena.ofShared({ name: 'file' });
  try {
    const segments = await load(arena, path);
    const workerData = segments.map((segment) => segment.share());
    const worker = new Worker(new URL(import.meta.url), { workerData });
    const [[digest]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
    printRss('during');
    arena.close();
    printRss('after');
    const byteSize = segments.reduce((sum, segment) => sum + segment.byteSize, 0);
    console.log(`\n${path}: ${byteSize.toLocaleString('en')} bytes\nsha256 ${digest}`);
  } finally {
    arena.close();
  }

  Arena.ofConfined({ name: 'left open on purpose' }).allocate(4096);
  console.log(`\n${tracker.summary()}`);
}

if (parentPort === null) {
  // npm runs scripts in the package's folder, and says in INIT_CWD where the user was.
  const path = resolve(process.env.INIT_CWD ?? '.', process.argv[2] ?? process.execPath);
  await main(path).catch((error) => {
    if (error.syscall === undefined) throw error;
    console.error(`Cannot read ${path}: ${error.message}`);
    process.exitCode = 1;
  });
} else {
  parentPort.postMessage(checksum(workerData));
}
