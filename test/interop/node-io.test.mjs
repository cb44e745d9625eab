// Each of these would show a copy: either Node writes into the view and the segment must change,
// or the segment changes after the view was made and Node must see that.
import { createHash, randomFillSync } from 'node:crypto';
import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { promisify } from 'node:util';
import { gunzipSync, gzip } from 'node:zlib';
import { Arena } from 'offheap-arena';
import { afterEach, beforeEach, expect, onTestFinished, test } from 'vitest';
import { Project } from '../package/support.mjs';

const bytes = Buffer.from(Array.from({ length: 50_000 }, (_, index) => (index * 31) % 251));
let arena;

beforeEach(() => {
  arena = Arena.ofConfined();
});
afterEach(() => arena.close());

/** A segment of zeros that starts at an odd address, between bytes that are not its own. */
function slice() {
  const whole = arena.allocate(bytes.length + 2);
  whole.fill(0xff);
  const segment = whole.asSlice(1, bytes.length);
  segment.fill(0);
  return segment;
}

function viewFilledLater() {
  const segment = slice();
  const view = segment.asBuffer();
  segment.copyFrom(bytes);
  return view;
}

test('fs writes from a view and reads into one', async () => {
  const file = await open(new Project(onTestFinished).path('data'), 'w+');
  const target = slice();
  await file.write(viewFilledLater());
  await file.read(target.asBuffer(), 0, bytes.length, 0);
  await file.close();
  expect(target.toBuffer().equals(bytes)).toBe(true);
});

test('net sends from a view and receives into one', async () => {
  const server = createServer((socket) => socket.end(viewFilledLater()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  const target = slice();
  const view = target.asBuffer();
  let received = 0;
  const onread = {
    buffer: () => (received < view.length ? view.subarray(received) : Buffer.alloc(1)),
    callback: (count) => (received += count),
  };
  await once(connect({ host: '127.0.0.1', port: server.address().port, onread }), 'close');
  expect(target.toBuffer().equals(bytes)).toBe(true);
});

test('zlib compresses a view on the thread pool', async () => {
  expect(gunzipSync(await promisify(gzip)(viewFilledLater())).equals(bytes)).toBe(true);
});

test('crypto hashes a view and fills one', () => {
  const sha256 = (data) => createHash('sha256').update(data).digest('hex');
  expect(sha256(viewFilledLater())).toBe(sha256(bytes));
  const target = slice();
  const view = randomFillSync(target.asTypedArray(Uint8Array));
  expect(new Set(view).size).toBe(256);
  expect(target.toBuffer().equals(view)).toBe(true);
});
