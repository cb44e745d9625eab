// Which binaries of a checkout are as new as its C++.
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { nativeFiles } from './native-sources.js';
import { root } from './run.js';

/** @param {string} file */
export const modifiedAt = (file) =>
  statSync(join(root, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;

const editedAt = Math.max(...['binding.gyp', ...nativeFiles()].map(modifiedAt));

/** @param {string} file */
export const isFresh = (file) => modifiedAt(file) >= editedAt;

/**
 * The loader's name for this system. It needs dist/.
 * @param {string} [arch]
 * @returns {string}
 */
export const platformName = (arch) =>
  createRequire(import.meta.url)('../dist/platform.js').platformName(arch);

/** @param {string} platform */
export const prebuildOf = (platform) => `prebuilds/${platform}/offheap_arena.node`;

/** The loader prefers a prebuild, so an old one would hide every later edit. */
export function removeStalePrebuilds() {
  if (!existsSync(join(root, 'prebuilds'))) return;
  for (const platform of readdirSync(join(root, 'prebuilds'))) {
    if (isFresh(prebuildOf(platform))) continue;
    console.error(`Removing prebuilds/${platform}, which is older than the source`);
    rmSync(join(root, 'prebuilds', platform), { recursive: true });
  }
}
