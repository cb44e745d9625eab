// The whole job, from a CSV file to a CSV file. Each contender is a process with its default limits.
import { deepStrictEqual, strictEqual } from 'node:assert';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { load, median, report, round, showTimes } from '../harness.mjs';
import { tempFolder } from '../support/files.mjs';

const COUNT = 4_000_000;
/** These rows have no target, and a round is long. */
const ROUNDS = Number(process.env.ROUNDS ?? 1);

/** Rows of id, country, place name, latitude and longitude, from GeoNames (CC BY 4.0). @param {string} path */
function writeInput(path) {
  /** @type {Record<string, string>[]} */
  const cities = load('cities.json');
  // GNU sort knows nothing of quotes, so no name may need them.
  const places = cities
    .filter(({ name }) => /^[^,"#]+$/.test(name))
    .map(({ country, name, lat, lng }) => `${country},${name},${lat},${lng}\n`);
  for (let id = 0, state = 1; id < COUNT;) {
    let text = '';
    for (const end = id + 100_000; id < end; id++) {
      state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
      text += `${id},${places[Math.floor((state / 2 ** 32) * places.length)]}`;
    }
    appendFileSync(path, text);
  }
}

/** Depends on every line, and on the order of the keys but not on that of ties. @param {string} path */
function digestOf(path) {
  const bytes = readFileSync(path);
  let [count, lines, keys] = [0, 0, 0];
  for (let at = 0, line = 0, column = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    line = Math.imul(line ^ byte, 0x01000193);
    if (column === 1 || column === 2) keys = Math.imul(keys ^ byte, 0x01000193);
    if (byte === 0x2c) column++;
    if (byte !== 0x0a) continue;
    count++;
    lines = (lines + line) | 0;
    line = column = 0;
  }
  return { count, lines, keys };
}

/** Runs a command to its end. Peak RSS is known only on Linux. @param {string[]} command */
async function measure([program, ...args]) {
  const start = performance.now();
  const child = spawn(program, args, { stdio: 'inherit', env: { ...process.env, LC_ALL: 'C' } });
  const status = `/proc/${child.pid}/status`;
  let peakMiB = NaN;
  const sampler = setInterval(() => {
    const peak = existsSync(status) && /VmHWM:\s*(\d+)/.exec(readFileSync(status, 'utf8'));
    if (peak) peakMiB = Number(peak[1]) / 1024;
  }, 20);
  const [code] = await once(child, 'exit');
  clearInterval(sampler);
  strictEqual(code, 0);
  return { ms: performance.now() - start, peakMiB };
}

const folder = tempFolder();
const [input, output] = [join(folder, 'in.csv'), join(folder, 'out.csv')];
const script = fileURLToPath(new URL('../support/sort-csv.mjs', import.meta.url));
const commands = {
  ours: [process.execPath, script, 'ours', input, output],
  DuckDB: [process.execPath, script, 'DuckDB', input, output],
  'GNU sort': [
    'sort',
    `--parallel=${availableParallelism()}`,
    '-t,',
    '-k2,2',
    '-k3,3',
    '-s',
    '-o',
    output,
    input,
  ],
};
writeInput(input);

/** @type {Record<string, { ms: number, peakMiB: number }[]>} */
const runs = {};
const digests = [];
for (let lap = 0; lap < ROUNDS; lap++) {
  for (const [name, command] of Object.entries(commands)) {
    (runs[name] ??= []).push(await measure(command));
    if (lap === 0) digests.push(digestOf(output));
    rmSync(output);
  }
}
const { count, lines } = digestOf(input);
for (const digest of digests) deepStrictEqual(digest, { count, lines, keys: digests[0].keys });

/** @param {'ms' | 'peakMiB'} figure */
const medians = (figure) =>
  Object.fromEntries(
    Object.entries(runs).map(([name, all]) => [name, median(all.map((it) => it[figure]))]),
  );
const [times, peaks] = [medians('ms'), medians('peakMiB')];
const work = 'Sort 4M rows of CSV by two text columns, file in and file out';
report({
  work,
  value: times.ours / times.DuckDB,
  unit: "x DuckDB's time",
  detail: showTimes(times),
});
if (peaks.ours > 0) {
  report({
    work: `${work}: peak RSS`,
    value: peaks.ours / peaks.DuckDB,
    unit: "x DuckDB's",
    detail: Object.entries(peaks)
      .map(([name, mib]) => `${name} ${round(mib)} MiB`)
      .join(', '),
  });
}
