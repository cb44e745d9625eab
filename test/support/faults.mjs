import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inChild, root } from './child.mjs';
import { isInstrumented, tempFolder } from './machine.mjs';

const glibc = process.report.getReport().header.glibcVersionRuntime ?? '0.0';

/** It takes glibc 2.35, and the place that a sanitizer's own allocator has. */
export const canFailAllocations = Number(glibc.split('.')[1]) >= 35 && !isInstrumented;

/** As `inChild`, where `tools.failEachAllocation` works. */
export function inFaultyChild(body, options) {
  const folder = tempFolder();
  const env = { LD_PRELOAD: join(folder, 'faults.so'), FAULT_FILE: join(folder, 'countdown') };
  const source = join(root, 'test/support/faults.cc');
  execFileSync('c++', ['-shared', '-fPIC', '-o', env.LD_PRELOAD, source]);
  writeFileSync(env.FAULT_FILE, new Int32Array(2));
  return inChild(body, { ...options, env: { ...env, ...options?.env } });
}
