// Five million string keys with small records. Each contender has a process to itself.
import { strictEqual } from 'node:assert';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from 'lmdb';
import { load, median, report, reportSpeedUp, round } from '../harness.mjs';
import { buildMegahash, collections, inFreshProcess, keyOf, scaled } from '../support/maps.mjs';
import { scatter, timed, userOf, userTypes } from '../support/maps.mjs';

/** @typedef {import('../support/maps.mjs').User} User */
/** @typedef {{ set(key: string, user: User): unknown, get(key: string): User | undefined }} Store */

const { OffHeapMap } = collections;
const COUNT = scaled(5e6);
const [task, name, folder] = process.argv.slice(2);

/** @type {Record<string, () => Store & { transactionSync?(work: () => void): void }>} */
const stores = {
  ours: () => new OffHeapMap(userTypes),
  Map: () => new Map(),
  megahash: () => new (load(buildMegahash()))(),
  lmdb() {
    const sharedStructuresKey = Symbol.for('structures');
    const db = open({ path: join(folder, 'lmdb'), noSync: true, sharedStructuresKey });
    return {
      set: (key, user) => db.putSync(key, user),
      get: (key) => db.get(key),
      transactionSync: (work) => db.transactionSync(work),
    };
  },
};

/** @param {Store} store @param {number} count */
function readScattered(store, count) {
  let digest = 0;
  for (let index = 0; index < count; index++) {
    const user = /** @type {User} */ (store.get(keyOf(scatter(index, COUNT))));
    digest += user.id + Math.floor(user.score) + user.name.length;
  }
  return digest;
}

async function fillAndRead() {
  const store = stores[name]();
  const startRss = process.memoryUsage.rss();
  const fill = () => {
    for (let index = 0; index < COUNT; index++) {
      const id = (index * 7_368_787) % COUNT;
      store.set(keyOf(id), userOf(id));
    }
  };
  const set = await timed(() => (store.transactionSync ? store.transactionSync(fill) : fill()));
  const collections = [];
  for (let lap = 0; lap < 3; lap++) collections.push((await timed(() => globalThis.gc?.())).ms);
  const rssMib = (process.memoryUsage.rss() - startRss) / 2 ** 20;
  const get = await timed(() => readScattered(store, COUNT / 5));

  if (store instanceof OffHeapMap) await store.save(join(folder, 'ours'));
  if (store instanceof Map) writeFileSync(join(folder, 'Map'), JSON.stringify([...store]));
  return { set: set.ms, get: 5 * get.ms, gc: median(collections), rssMib, digest: get.result };
}

async function loadFile() {
  const path = join(folder, name);
  const { ms, result } = await timed(() =>
    name === 'ours'
      ? OffHeapMap.load(path, userTypes)
      : new Map(JSON.parse(readFileSync(path, 'utf8'))),
  );
  return { load: ms, digest: result.size + readScattered(result, 10_000) };
}

/** @param {string} task @param {string[]} names @param {string} folder */
function measure(task, names, folder) {
  const all = names.map((name) => inFreshProcess([task, name, folder]));
  for (const { digest } of all) strictEqual(digest, all[0].digest);
  return (/** @type {string} */ figure) =>
    Object.fromEntries(names.map((name, index) => [name, all[index][figure]]));
}

/** @param {string} folder */
function reportAll(folder) {
  buildMegahash();
  const figures = measure(
    'fill',
    process.env.BENCH_PEERS?.split(',') ?? Object.keys(stores),
    folder,
  );
  const terms = { peer: 'Map', atLeast: 2.5, operations: COUNT };
  reportSpeedUp('Map of 5M string keys and three-field values: set', figures('set'), terms);
  reportSpeedUp('The same map: get, in random order', figures('get'), terms);

  const rss = figures('rssMib');
  report({
    work: 'The same map: growth of RSS',
    value: rss.ours / rss.Map,
    unit: "x Map's",
    atMost: 0.25,
    detail: Object.entries(rss)
      .map(([name, mib]) => `${name} ${round(mib)} MiB`)
      .join(', '),
  });
  const { ours, Map } = figures('gc');
  reportSpeedUp('The same map: a full collection', { ours, Map }, { peer: 'Map', atLeast: 100 });

  const loads = measure('load', ['ours', 'Map'], folder)('load');
  const peer = 'JSON.parse into a Map';
  reportSpeedUp(
    'The same map: load',
    { ours: loads.ours, [peer]: loads.Map },
    { peer, atLeast: 10 },
  );
}

if (task === undefined) {
  const temporary = mkdtempSync(join(tmpdir(), 'offheap-bench-'));
  process.on('exit', () => rmSync(temporary, { recursive: true }));
  reportAll(temporary);
} else {
  console.log(JSON.stringify(await (task === 'fill' ? fillAndRead() : loadFile())));
}
