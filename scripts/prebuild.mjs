// Builds a stripped binary that other machines can load, as prebuilds/<platform>/offheap_arena.node.
// PREBUILD_ARCH names another processor to build for, and CXX the compiler for it.
import { copyFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { copySources, nodeGyp } from './compile.js';
import './dependencies.mjs';
import { platformName, prebuildOf } from './freshness.mjs';
import { writeOldGlibc } from './old-glibc.mjs';
import { root, run } from './run.js';

run('tsc', []);
const arch = process.env.PREBUILD_ARCH ?? process.arch;
const platform = platformName(arch);

// A folder of its own keeps these objects apart from those of the ordinary build.
const folder = join(root, 'build/prebuild', platform);
const built = join(folder, 'build/Release/offheap_arena.node');

function linkerFlags() {
  if (process.platform !== 'linux') return [];
  // With nothing else exported, no other addon or copy of this one can bind to our C++ library.
  const exports = '{ global: napi_register_module_*; node_api_module_*; local: *; };';
  writeFileSync(join(folder, 'build/exports.map'), exports);
  const flags = ['-s', '-static-libstdc++', '-Wl,--gc-sections,--version-script=exports.map'];
  if (platform.endsWith('-musl')) return flags;
  writeOldGlibc(join(folder, 'build/old-glibc'), process.env.CXX ?? 'g++');
  return [...flags, '-Lold-glibc'];
}

copySources(folder);
nodeGyp(['configure', `--arch=${arch}`], { cwd: folder });
nodeGyp(['build'], { cwd: folder, env: { LDFLAGS: linkerFlags().join(' ') } });

const output = join(root, prebuildOf(platform));
rmSync(join(output, '..'), { recursive: true, force: true });
mkdirSync(join(output, '..'), { recursive: true });
copyFileSync(built, output);
if (process.platform === 'darwin') run('strip', ['-Sx', output]);
console.log(`Wrote ${prebuildOf(platform)}`);
