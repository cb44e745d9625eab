import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** Ends a child that hangs, just before its test would time out. */
const WATCHDOG_MS = process.env.OFFHEAP_TEST_INSTRUMENTED ? 590_000 : 115_000;

/** Node can deadlock when a thread ends while V8 compiles in the background (nodejs/node#54918). */
const NO_DEADLOCK = '--no-concurrent-recompilation';

/** Runs Node in the package's folder, where `offheap-arena` resolves to this build. */
export function runNode(args, { env, onSpawn } = {}) {
  const child = spawn(process.execPath, args, { cwd: root, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (chunk) => (output.stdout += chunk));
  child.stderr.on('data', (chunk) => (output.stderr += chunk));
  const watchdog = setTimeout(() => child.kill('SIGKILL'), WATCHDOG_MS);
  onSpawn?.(child);
  return new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (status, signal) => {
      clearTimeout(watchdog);
      resolve({ status, signal, ...output });
    });
  });
}

/**
 * Runs `body` in a new process with `gc()` exposed. It is sent as text, so it sees none of the
 * test's variables; its arguments are the tools of ./tools.cjs and `data`.
 */
export function runChild(body, { data, flags = [], ...options } = {}) {
  const source = `require('./test/support/tools.cjs').main(${body}, ${JSON.stringify(data)})`;
  return runNode(['--expose-gc', NO_DEADLOCK, ...flags, '-e', source], options);
}

/** As `runChild`, but insists on a clean exit and resolves to what `body` returned, as JSON. */
export async function inChild(body, options) {
  const { status, signal, stdout, stderr } = await runChild(body, options);
  const result = /^result:(.*)$/m.exec(stdout);
  if (status !== 0 || !result) throw new Error(`child ended with ${signal ?? status}\n${stderr}`);
  return JSON.parse(result[1]).value;
}
