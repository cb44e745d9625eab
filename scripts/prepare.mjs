// Makes a checkout ready to be packed, with a binary for this machine. It is the `prepare` script
// because npm runs no other when it installs from a git URL.
import { spawnSync } from 'node:child_process';
import { copyFileSync, cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { PACKED_GYP_FILE } from './compile.js';
import './dependencies.mjs';
import { isFresh, platformName, prebuildOf, removeStalePrebuilds } from './freshness.mjs';
import { root, run } from './run.js';

/**
 * Scripts read the tarball's name from the standard output of `npm pack`.
 * @type {import('node:child_process').SpawnSyncOptions}
 */
const toStderr = { cwd: root, stdio: ['ignore', 2, 2] };

/** @param {string} prebuild */
function buildBinary(prebuild) {
  if (spawnSync(process.execPath, ['scripts/prebuild.mjs'], toStderr).status === 0) return;
  // Some distributions have no static C++ library unless it is asked for.
  console.error('Could not build a portable binary. Building one for systems like this one.');
  run(process.execPath, ['scripts/build-from-source.js'], toStderr);
  cpSync(join(root, 'build/Release/offheap_arena.node'), join(root, prebuild));
}

// What a removed source left in dist/ must not be shipped.
rmSync(join(root, 'dist'), { recursive: true, force: true });
run('tsc', [], toStderr);
copyFileSync(join(root, 'binding.gyp'), join(root, PACKED_GYP_FILE));
removeStalePrebuilds();
const prebuild = prebuildOf(platformName());
if (!isFresh(prebuild)) buildBinary(prebuild);
