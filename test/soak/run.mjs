// npm run soak [-- SECONDS]
// Runs the upload service under load, and fails if its RSS is still rising once it has warmed up.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { root } from '../support/child.mjs';

const MAX_GROWTH_MIB = 8;

const args = [
  '-r',
  'offheap-arena/leak-check',
  'examples/upload-server.mjs',
  process.argv[2] ?? '600',
];
const server = spawn(process.execPath, args, { cwd: root, stdio: ['ignore', 'pipe', 'inherit'] });
const samples = [];
createInterface(server.stdout).on('line', (line) => {
  console.log(line);
  samples.push(Number(/RSS ([\d.]+) MiB/.exec(line)[1]));
});
const [status] = await once(server, 'close');

const quarter = Math.floor(samples.length / 4);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const [early, late] = [samples.slice(quarter, 2 * quarter), samples.slice(-quarter)].map(median);
console.log(`Median RSS: ${early} MiB in the second quarter, ${late} MiB in the last`);
process.exitCode = status === 0 && late - early <= MAX_GROWTH_MIB ? 0 : 1;
