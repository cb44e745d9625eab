import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as turn } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { open } from 'lmdb';
import { median, report, round } from '../harness.mjs';
import { collections, forkSelf, MiB, randomOf } from '../support/caches.mjs';

const { OffHeapCache, utf8 } = collections;
const KEY_COUNT = 100_000;
const IN_FLIGHT = 64;
const ROUND_MS = 700;

const values = Array.from({ length: 256 }, (_, nth) => Buffer.alloc(200, `${nth} `).toString());

/**
 * @typedef {object} Store
 * @property {(key: string) => unknown} get
 * @property {(key: string, value: string) => unknown} set
 * @property {() => unknown} [settle] Waits until the writes so far are visible to others.
 * @property {boolean} [isRemote]
 */

/** @type {Record<string, (folder: string, port: number) => Store>} */
const stores = {
  ours: (folder) =>
    OffHeapCache.open(join(folder, 'ours'), { key: utf8, value: utf8, byteLimit: 64 * MiB }),
  // Its fastest safe way for several processes: writes in batches, off the thread, and never synced.
  lmdb(folder) {
    const db = open({ path: join(folder, 'lmdb'), encoding: 'string', noSync: true });
    /** @type {unknown} */
    let last;
    return {
      get: (key) => db.get(key),
      set: (key, value) => (last = db.put(key, value)),
      settle: () => last,
    };
  },
  Redis(_, port) {
    const redis = new Redis({ host: '127.0.0.1', port, enableAutoPipelining: true });
    return {
      get: (key) => redis.get(key),
      set: (key, value) => redis.set(key, value),
      isRemote: true,
    };
  },
};

/**
 * Reads nine times in ten for a round, checks every value, and returns the operations a second.
 * @param {Store} store
 */
async function work(store) {
  const random = randomOf(process.pid);
  const start = performance.now();
  let count = 0;
  const run = async () => {
    while (performance.now() - start < ROUND_MS) {
      for (let left = store.isRemote ? 10 : 10_000; left > 0; left--, count++) {
        const id = Math.floor(random() * KEY_COUNT);
        const isRead = random() < 0.9;
        let result = isRead ? store.get(`key:${id}`) : store.set(`key:${id}`, values[id % 256]);
        if (store.isRemote) result = await result;
        if (isRead && result !== values[id % 256]) throw new Error(`Wrong value for ${id}`);
      }
      if (!store.isRemote) await turn();
    }
  };
  await Promise.all(Array.from({ length: store.isRemote ? IN_FLIGHT : 1 }, run));
  await store.settle?.();
  return (1000 * count) / (performance.now() - start);
}

/** @param {string} folder */
async function startRedis(folder) {
  if (spawnSync('redis-server', ['--version']).error) return undefined;
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = /** @type {import('node:net').AddressInfo} */ (probe.address());
  await once(probe.close(), 'close');
  const args = ['--bind', '127.0.0.1', '--port', `${port}`, '--save', '', '--dir', folder];
  const server = spawn('redis-server', args, { stdio: ['ignore', 'pipe', 'inherit'] });
  process.once('exit', () => server.kill());
  await new Promise((resolve, reject) => {
    server.stdout.on('data', (text) => /Ready to accept/.test(text) && resolve(undefined));
    server.once('exit', () => reject(new Error('redis-server did not start')));
  });
  return { server, port };
}

/**
 * @param {string} name
 * @param {string[]} args
 */
async function rateOf(name, args) {
  const pair = [0, 1].map(() => forkSelf(import.meta.url, [name, ...args]));
  await Promise.all(pair.map(({ next }) => next()));
  const rates = [];
  for (let lap = -1; lap < 3; lap++) {
    for (const { child } of pair) child.send('work');
    const [first, second] = await Promise.all(pair.map(({ next }) => next()));
    if (lap >= 0) rates.push(first + second);
  }
  await Promise.all(pair.map(({ child }) => (child.disconnect(), once(child, 'exit'))));
  return median(rates);
}

if (process.argv[2]) {
  const [name, folder, port] = process.argv.slice(2);
  const store = stores[name](folder, Number(port));
  await Promise.all(
    Array.from({ length: KEY_COUNT }, (_, id) => store.set(`key:${id}`, values[id % 256])),
  );
  process.on('message', async () => process.send?.(await work(store)));
  process.on('disconnect', () => process.exit());
  process.send?.('ready');
} else {
  const folder = mkdtempSync(
    join(existsSync('/dev/shm') ? '/dev/shm' : tmpdir(), 'offheap-bench-'),
  );
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const redis = await startRedis(folder);
  if (!redis) console.log('       redis-server is not installed, so Redis is left out');
  const args = [folder, `${redis?.port}`];
  const ours = await rateOf('ours', args);
  for (const [name, atLeast] of Object.entries(redis ? { lmdb: 2, Redis: 10 } : { lmdb: 2 })) {
    const peer = await rateOf(name, args);
    report({
      work: `Cache shared by two processes, 90% reads, 200-byte values, against ${name}`,
      value: ours / peer,
      unit: `x faster than ${name}${name === 'Redis' ? ` with ${IN_FLIGHT} requests in flight each` : ''}`,
      atLeast,
      detail: `ours ${round(ours / 1e6)}M operations a second, ${name} ${round(peer / 1e6)}M`,
    });
  }
  redis?.server.kill();
}
