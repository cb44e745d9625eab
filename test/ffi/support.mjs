import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { Arena } from 'offheap-arena';
import { Library } from 'offheap-arena/ffi';
import { onTestFinished } from 'vitest';
import { tempFolder } from '../support/machine.mjs';

export const libc = Library.openLibc();

/** The tests that compile C need a `cc`. */
export const canCompile = process.platform !== 'win32';

/** An arena that is closed when the running test ends. */
export function testArena() {
  const arena = Arena.ofConfined();
  onTestFinished(() => arena.close());
  return arena;
}

/** Compiles C source to a shared library, and gives its path. */
export function compileLibrary(source) {
  const path = join(tempFolder(), 'library.so');
  const input = `#include <stdbool.h>\n#include <stdint.h>\n${source}`;
  execFileSync('cc', ['-shared', '-fPIC', '-pthread', '-x', 'c', '-o', path, '-'], { input });
  return path;
}

export function openCompiled(source) {
  const library = Library.open(compileLibrary(source));
  onTestFinished(() => library.close());
  return library;
}
