import { expect, test } from 'vitest';
import { runNode } from '../support/child.mjs';

function run(source, { flag = '-r', ...options } = {}) {
  const app = `const { Arena, malloc } = require('offheap-arena');\n${source}`;
  return runNode([flag, 'offheap-arena/leak-check', '-e', app], options);
}

const LEAKS = `
  function small() { Arena.ofConfined({ name: 'small' }).allocate(10); }
  function large() { malloc(400); }
  small(); large(); large(); small();`;

test.each(['-r', '--import'])(
  '%s reports by site, largest first, and fails the run',
  async (flag) => {
    const { status, stdout, stderr } = await run(LEAKS, { flag });
    expect([status, stdout]).toEqual([1, '']);
    expect(stderr.match(/^\S.*|^ +at (small|large)/gm)).toEqual([
      'offheap-arena: 820 bytes in 4 allocations leaked',
      '800 bytes in 2 allocations: malloc (main thread)',
      '    at large',
      '20 bytes in 2 allocations: confined arena "small" (main thread)',
      '    at small',
    ]);
  },
);

test.each([
  ['warn mode', '', { OFFHEAP_LEAK_CHECK: 'warn' }, 0],
  ['process.exit()', 'process.exit()', {}, 1],
  ['process.exit(3)', 'process.exit(3)', {}, 3],
  ['an exit code that is set', 'process.exitCode = 4', {}, 4],
  ['an exit inside a listener', "process.on('exit', () => process.exit(0))", {}, 1],
])('%s', async (_, ending, env, expected) => {
  const { status, stderr } = await run(`${LEAKS}\n${ending}`, { env });
  expect(status).toBe(expected);
  expect(stderr.match(/820 bytes in 4 allocations leaked/g)).toHaveLength(1);
});

test('it is silent when all is closed, by an exit listener too', async () => {
  const result = await run(`
    Arena.ofAuto().allocate(8);
    Arena.global().allocate(8);
    const arena = Arena.ofConfined();
    process.on('exit', () => arena.close());`);
  expect(result).toEqual({ status: 0, signal: null, stdout: '', stderr: '' });
});

test("workers' leaks reach the report, however they end", async () => {
  const { status, stderr } = await run(`
    const { Worker } = require('node:worker_threads');
    const leak = (size) => "require('offheap-arena').Arena.ofConfined().allocate(" + size + ");";
    new Worker(leak(100), { eval: true });
    const spin = "require('node:worker_threads').parentPort.postMessage(0); for (;;);";
    const worker = new Worker(leak(23) + spin, { eval: true });
    worker.on('message', () => worker.terminate());`);
  expect(status).toBe(1);
  expect(stderr.match(/123 bytes in 2 allocations leaked/g)).toHaveLength(1);
  expect(stderr).toMatch(/worker thread 1[^]*worker thread 2/);
});

test.runIf(process.platform !== 'win32')('signals are left to the app', async () => {
  const kill = "setInterval(() => {}, 1000); process.kill(process.pid, 'SIGTERM');";
  expect(await run(`${LEAKS}\n${kill}`)).toMatchObject({ signal: 'SIGTERM', stderr: '' });
  const handled = await run(`${LEAKS}\nprocess.on('SIGTERM', () => process.exit(7));\n${kill}`);
  expect(handled).toMatchObject({ status: 7, stderr: expect.stringContaining('leaked') });
});
