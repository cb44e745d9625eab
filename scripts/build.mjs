// Brings a checkout up to date: dependencies, the addon and dist/. It repeats only what is stale.
// Run it through npm, which puts node-gyp and tsc on the PATH.
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { install } from './dependencies.mjs';
import { nativeFiles } from './native-sources.js';
import { nodeGyp, root, run } from './run.js';

/** @param {string} file */
const modifiedAt = (file) => statSync(join(root, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;

const files = nativeFiles();
const editedAt = Math.max(...['binding.gyp', ...files].map(modifiedAt));

/** The loader prefers a prebuild, so an old one would hide every later edit. */
function removeStalePrebuilds() {
  if (!existsSync(join(root, 'prebuilds'))) return;
  for (const platform of readdirSync(join(root, 'prebuilds'))) {
    if (modifiedAt(`prebuilds/${platform}/offheap_arena.node`) >= editedAt) continue;
    console.log(`Removing prebuilds/${platform}, which is older than the source`);
    rmSync(join(root, 'prebuilds', platform), { recursive: true });
  }
}

function buildAddon() {
  const stampFile = join(root, 'build/configured-for.txt');
  const stamp = [modifiedAt('binding.gyp'), ...files].join('\n');
  const isConfigured = existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp;
  if (!isConfigured) {
    nodeGyp(['configure']);
    writeFileSync(stampFile, stamp);
  }
  if (!isConfigured || editedAt > modifiedAt('build/Release/offheap_arena.node')) {
    nodeGyp(['build']);
  }
}

if (process.argv.includes('--bench')) install('bench');
removeStalePrebuilds();
buildAddon();
run('tsc', []);
