// An HTTP service whose workers share one response cache and one rate limit, with no other server.
// The primary plays the clients, kills a worker on the way, and then ends the service.
import cluster from 'node:cluster';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { u32 } from 'offheap-arena';
import { OffHeapCache, utf8 } from 'offheap-arena/collections';

const WORKERS = 3;
const REQUESTS_PER_MINUTE = 20;

/** @param {string} url */
async function render(url) {
  await sleep(20); // Stands for a slow database.
  return `${url}, rendered by worker ${cluster.worker?.id}`;
}

/** @param {string} folder In production, a fixed folder on a tmpfs such as /dev/shm. */
function serve(folder) {
  const pages = OffHeapCache.open(join(folder, 'pages.cache'), {
    key: utf8,
    value: utf8,
    byteLimit: 16 * 2 ** 20,
    ttlMs: 30_000,
  });
  // Counters have their own cache, so that large pages cannot evict them.
  const requests = OffHeapCache.open(join(folder, 'requests.cache'), {
    key: utf8,
    value: u32,
    byteLimit: 2 ** 20,
    ttlMs: 60_000,
  });

  createServer(async ({ url = '/', socket }, response) => {
    response.setHeader('x-worker', `${cluster.worker?.id}`);
    try {
      if (requests.increment(`${socket.remoteAddress}`) > REQUESTS_PER_MINUTE) {
        response.writeHead(429).end('Too many requests');
      } else {
        response.end(await pages.fetch(url, render));
      }
    } catch (error) {
      console.error(error);
      response.writeHead(503).end();
    }
  }).listen(0, '127.0.0.1');
}

/** @param {number} port */
async function request(port) {
  const options = { host: '127.0.0.1', port, path: '/news', agent: false };
  const [response] = await once(get(options), 'response');
  const line = `worker ${response.headers['x-worker']} answers: ${await text(response)}`;
  return { status: response.statusCode, line };
}

async function demonstrate() {
  const folder = mkdtempSync(join(tmpdir(), 'cluster-cache-'));
  const workers = Array.from({ length: WORKERS }, () => cluster.fork({ CACHE_FOLDER: folder }));
  const exits = workers.map((worker) => once(worker, 'exit'));
  const [[{ port }]] = await Promise.all(workers.map((worker) => once(worker, 'listening')));

  for (let nth = 0; nth < WORKERS; nth++) console.log((await request(port)).line);

  const disconnected = once(workers[0], 'disconnect');
  workers[0].process.kill('SIGKILL');
  await Promise.all([exits[0], disconnected]);
  console.log(`After worker 1 is killed, ${(await request(port)).line}`);

  let served = WORKERS + 1;
  while ((await request(port)).status === 200) served++;
  console.log(`The workers served ${served} requests between them, and refused the next`);

  cluster.disconnect();
  await Promise.all(exits);
  rmSync(folder, { recursive: true });
}

if (cluster.isPrimary) await demonstrate();
else serve(`${process.env.CACHE_FOLDER}`);
