// npm run bench [-- NAME...] [--save]
// Runs each file of bench/suites, or those whose names start with a NAME, in a process of its own.
// --save runs them all, and writes bench/results.json and the results in docs/benchmarks.md.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { tally } from './harness.mjs';
import { publish } from './publish.mjs';

const { values, positionals } = parseArgs({
  options: { save: { type: 'boolean' } },
  allowPositionals: true,
});
if (values.save && positionals.length > 0) {
  throw new Error('--save publishes one whole run from one machine, so it takes no names');
}
const folder = new URL('suites/', import.meta.url);
const names = readdirSync(folder)
  .map((file) => file.replace(/\.mjs$/, ''))
  .filter((name) => positionals.length === 0 || positionals.some((it) => name.startsWith(it)));
if (names.length === 0) throw new Error(`No suite starts with ${positionals.join(' or ')}`);

/** @type {Record<string, import('./harness.mjs').Result[]>} */
const suites = {};
for (const name of names) {
  console.log(`\n# ${name}`);
  suites[name] = [];
  const child = fork(new URL(`${name}.mjs`, folder), { execArgv: ['--expose-gc'] });
  child.on('message', (result) => suites[name].push(/** @type {never} */ (result)));
  const [status] = await once(child, 'close');
  if (status !== 0) throw new Error(`The ${name} suite failed`);
}

console.log(`\n${tally(Object.values(suites).flat())} targets met`);

if (values.save) {
  const file = new URL('results.json', import.meta.url);
  const machine =
    `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, ` +
    `${process.platform} ${process.arch}, Node ${process.versions.node}`;
  const saved = { machine, suites };
  writeFileSync(file, `${JSON.stringify(saved, null, 2)}\n`);
  await publish(saved);
}
