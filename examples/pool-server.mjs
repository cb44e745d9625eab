// node examples/pool-server.mjs [SECONDS]
// An HTTP server on loopback that echoes each body back in upper case, from a pool under a budget.
// It starts more clients than the budget has room for, and prints its RSS while they run.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { finished } from 'node:stream/promises';
import { MemoryManager, MemorySegmentPool } from 'offheap-arena';

const MAX_BODY_SIZE = 256 * 1024;
const MAX_WAITING = 256;

const memory = new MemoryManager({ name: 'server', byteSize: 4 * 2 ** 20 });
const pool = new MemorySegmentPool({
  name: 'bodies',
  segmentSize: MAX_BODY_SIZE,
  maxSize: 1024,
  memory,
});

/**
 * @param {import('node:http').IncomingMessage} incoming
 * @param {import('node:http').ServerResponse} response
 */
async function handle(incoming, response) {
  const byteSize = Number(incoming.headers['content-length']);
  if (Number.isNaN(byteSize)) return void response.writeHead(411).end();
  if (byteSize > MAX_BODY_SIZE) return void response.writeHead(413).end();
  if (pool.stats().waiting >= MAX_WAITING) return void response.writeHead(503).end();

  // The body is not read until there is room for it, so TCP holds the client back meanwhile.
  const gone = new AbortController();
  response.once('close', () => gone.abort());
  const lease = await pool.acquireAsync({ signal: gone.signal });
  const pin = lease.asSlice(0, byteSize).pin();
  try {
    let offset = 0;
    for await (const chunk of incoming) offset += chunk.copy(pin.buffer, offset);
    toUpperCase(pin.buffer);
    // The socket points at the bytes until the response has finished or the connection has closed.
    await finished(response.end(pin.buffer));
  } finally {
    pin.release();
    lease.release();
  }
}

/** @param {Buffer} bytes */
function toUpperCase(bytes) {
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] >= 0x61 && bytes[at] <= 0x7a) bytes[at] -= 0x20;
  }
}

const server = createServer((incoming, response) => {
  handle(incoming, response).catch(() => response.destroy());
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());

const seconds = Number(process.argv[2] ?? 5);
const load = fork(new URL('load/pool-clients.mjs', import.meta.url), [
  String(port),
  String(seconds),
]);
const progress = setInterval(() => {
  const { acquisitions, inUse, waiting } = pool.stats();
  const rss = (process.memoryUsage.rss() / 2 ** 20).toFixed(1);
  console.log(`${acquisitions} requests, ${inUse} in progress, ${waiting} waiting, RSS ${rss} MiB`);
}, 50 * seconds);

[process.exitCode] = await once(load, 'exit');
clearInterval(progress);
await once(server.close(), 'close');
pool.close();
memory.assertEmpty();
