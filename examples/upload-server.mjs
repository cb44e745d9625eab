// node examples/upload-server.mjs [SECONDS]
// An upload service on loopback. It takes a body of any length, chunked or not, and sends it back
// with its SHA-256 in a header, for which it must hold the whole body first. It starts clients that
// together send far more than its budget, and prints its RSS while they run.
import { fork } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { MemoryManager } from 'offheap-arena';
import { SpillBuffer } from 'offheap-arena/collections';

const MAX_BODY_SIZE = 4 * 2 ** 20;

const memory = new MemoryManager({ name: 'uploads', byteSize: 8 * 2 ** 20 });
const totals = { served: 0, tooLarge: 0, failed: 0, spilledBytes: 0 };

/**
 * @param {import('node:http').IncomingMessage} request
 * @param {import('node:http').ServerResponse} response
 */
async function handle(request, response) {
  const body = await SpillBuffer.from(request, { memory, byteLimit: MAX_BODY_SIZE });
  try {
    const hash = createHash('sha256');
    for await (const chunk of body.toReadable()) hash.update(chunk);
    response.writeHead(200, { 'content-length': body.byteSize, 'x-sha256': hash.digest('hex') });
    await body.writeTo(response);
    response.end();
    totals.served++;
  } finally {
    totals.spilledBytes += body.stats().spilledBytes;
    await body.close();
  }
}

/** @type {Set<Promise<void>>} */
const inProgress = new Set();

const server = createServer((request, response) => {
  const handling = handle(request, response)
    .catch((error) => {
      const isTooLarge = error.code === 'ERR_OFFHEAP_LIMIT';
      totals[isTooLarge ? 'tooLarge' : 'failed']++;
      if (response.headersSent) response.destroy();
      else response.writeHead(isTooLarge ? 413 : 500).end();
    })
    .finally(() => inProgress.delete(handling));
  inProgress.add(handling);
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());

const seconds = Number(process.argv[2] ?? 3);
const load = fork(new URL('load/upload-clients.mjs', import.meta.url), [`${port}`, `${seconds}`]);
/** @param {number} bytes */
const inMib = (bytes) => `${(bytes / 2 ** 20).toFixed(1)} MiB`;
const progress = setInterval(() => {
  const { served, tooLarge, failed, spilledBytes } = totals;
  console.log(
    `${served} served, ${tooLarge} too large, ${failed} cut off, ${inMib(spilledBytes)} spilled, ` +
      `${inMib(memory.stats().usedBytes)} held, RSS ${inMib(process.memoryUsage.rss())}`,
  );
}, 50 * seconds);

[process.exitCode] = await once(load, 'exit');
clearInterval(progress);
await once(server.close(), 'close');
await Promise.all(inProgress);
memory.assertEmpty();
