// What the suites of maps, sets and arrays share.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { lib, load } from '../harness.mjs';

const require = createRequire(import.meta.url);

/** @type {typeof import('offheap-arena/collections')} */
export const collections = load('offheap-arena/collections');

/** A count of entries. Set BENCH_SCALE, to 0.1 for example, for a quick look. */
export const scaled = (/** @type {number} */ count) =>
  Math.round(count * Number(process.env.BENCH_SCALE ?? 1));

/** @typedef {{ id: number, score: number, name: string }} User */

const { schema, utf8 } = collections;
export const userTypes = { key: utf8, value: schema({ id: lib.u32, score: lib.f64, name: utf8 }) };

const decoder = Buffer.from('user:0000000000');

/** A new flat string for each call, as a parser hands a service its keys. */
export function keyOf(/** @type {number} */ id) {
  for (let at = 14, rest = id; at >= 5; at--, rest = (rest / 10) | 0)
    decoder[at] = 48 + (rest % 10);
  return decoder.toString('latin1');
}

/** @type {(id: number) => User} */
export const userOf = (id) => ({ id, score: id / 4 + 0.1, name: `name${id}` });

/** Visits 0 to `count` - 1 in a scattered order, as `index` does. The step is prime. */
export const scatter = (/** @type {number} */ index, /** @type {number} */ count) =>
  (index * 15_485_863) % count;

/** The milliseconds that `work` takes, and its result. @template T @param {() => T} work */
export async function timed(work) {
  const start = performance.now();
  const result = await work();
  return { ms: performance.now() - start, result };
}

/**
 * Runs the calling suite again in a new process, with `args`, and returns the JSON that it prints.
 * @param {string[]} args
 * @param {string[]} [flags]
 * @returns {Record<string, number>}
 */
export function inFreshProcess(args, flags = ['--max-old-space-size=8192']) {
  const command = ['--expose-gc', ...flags, process.argv[1], ...args];
  return JSON.parse(String(execFileSync(process.execPath, command)));
}

/** Compiles megahash, whose install script is not run, and returns the path to require. */
export function buildMegahash() {
  const source = dirname(require.resolve('megahash'));
  const folder = fileURLToPath(new URL('../build/megahash', import.meta.url));
  const binary = join(folder, 'build/megahash.node');
  if (!existsSync(binary)) {
    mkdirSync(dirname(binary), { recursive: true });
    for (const name of ['main.js', 'package.json'])
      copyFileSync(join(source, name), join(folder, name));
    const includes = [
      join(dirname(process.execPath), '../include/node'),
      dirname(require.resolve('node-addon-api/package.json', { paths: [source] })),
    ];
    execFileSync('c++', [
      ...['-O3', '-w', '-shared', '-fPIC', '-DNAPI_DISABLE_CPP_EXCEPTIONS', '-o', binary],
      ...(process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : []),
      ...includes.map((it) => `-I${it}`),
      ...['main.cc', 'hash.cc', 'MegaHash.cpp'].map((name) => join(source, name)),
    ]);
  }
  return folder;
}
