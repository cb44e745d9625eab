// Brings a checkout up to date: dependencies, the addon and dist/. It repeats only what is stale.
// Run it through npm, which puts tsc on the PATH.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nodeGyp } from './compile.js';
import { install } from './dependencies.mjs';
import {
  isFresh,
  modifiedAt,
  platformName,
  prebuildOf,
  removeStalePrebuilds,
} from './freshness.mjs';
import { nativeFiles } from './native-sources.js';
import { root, run } from './run.js';

function buildAddon() {
  const stampFile = join(root, 'build/configured-for.txt');
  const stamp = [modifiedAt('binding.gyp'), ...nativeFiles()].join('\n');
  const isConfigured = existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp;
  if (!isConfigured) {
    nodeGyp(['configure']);
    writeFileSync(stampFile, stamp);
  }
  if (!isConfigured || !isFresh('build/Release/offheap_arena.node')) nodeGyp(['build']);
}

if (process.argv.includes('--bench')) install('bench');
run('tsc', []);
removeStalePrebuilds();
// With a prebuild in place, the loader would never look at another binary.
if (!isFresh(prebuildOf(platformName()))) buildAddon();
