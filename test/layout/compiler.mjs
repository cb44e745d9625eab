import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

// A sanitizer's preloaded runtime is meant for Node, not for the compiler or what it builds.
const env = { ...process.env, LD_PRELOAD: '' };

export const hasCompiler =
  process.platform !== 'win32' && spawnSync('cc', ['--version'], { env }).status === 0;

/** Compiles C in a new folder. `remove` deletes it. */
export function compileC(source, flags = []) {
  const folder = mkdtempSync(join(tmpdir(), 'offheap-c-'));
  const path = join(folder, 'built');
  writeFileSync(`${path}.c`, source);
  execFileSync('cc', ['-w', '-o', path, `${path}.c`, ...flags], { env, stdio: 'pipe' });
  return { path, remove: () => rmSync(folder, { recursive: true, force: true }) };
}

/** Compiles and runs a C program, and gives what it printed. */
export function runC(source) {
  const { path, remove } = compileC(source);
  try {
    return execFileSync(path, { env, encoding: 'utf8' });
  } finally {
    remove();
  }
}
