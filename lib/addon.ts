import bindings from 'bindings';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { unsupported } from './errors';
import { platformName, withOtherLibc } from './platform';

const FILE_NAME = 'offheap_arena.node';

const BUNDLED =
  'offheap-arena has been copied into a bundle, where it cannot find its binary. Mark it as ' +
  'external, together with its subpaths such as offheap-arena/data.\n' +
  "  webpack: externals: [/^offheap-arena(\\/|$)/], externalsType: 'commonjs'\n" +
  "  Next.js: serverExternalPackages: ['offheap-arena']\n" +
  '  esbuild: --external:offheap-arena';

/**
 * The native addon. Each folder that calls it declares the functions it uses, next to their use.
 * Native code never builds our errors: test runners share one addon between realms.
 */
export const addon: unknown = load(platformName());

/** Loads the first that works of: the prebuild, a build from source, the other libc's prebuild. */
function load(platform: string): unknown {
  // A bundle that is an ES module has no folder of its own.
  if (typeof __dirname === 'undefined') throw unsupported(BUNDLED);
  const root = join(__dirname, '..');
  const failures: unknown[] = [];
  const found =
    loadPrebuild(root, platform, failures) ??
    loadSourceBuild(root, failures) ??
    // This only matters if the C library was misjudged, so its failure would explain nothing.
    loadPrebuild(root, withOtherLibc(platform), []);
  if (found) return found;
  throw cannotLoad(root, platform, failures.at(-1));
}

function loadPrebuild(root: string, platform: string | undefined, failures: unknown[]): unknown {
  if (platform === undefined) return undefined;
  const file = join(root, 'prebuilds', platform, FILE_NAME);
  try {
    return existsSync(file) ? createRequire(__filename)(file) : undefined;
  } catch (error) {
    failures.push(error);
    return undefined;
  }
}

function loadSourceBuild(root: string, failures: unknown[]): unknown {
  try {
    return bindings({ bindings: FILE_NAME, module_root: root });
  } catch (error) {
    // `bindings` lists the paths that it tried only if it found no file at all.
    if (!('tries' in (error as object))) failures.push(error);
    return undefined;
  }
}

function cannotLoad(root: string, platform: string, cause: unknown): Error {
  const options = cause ? { cause } : undefined;
  if (!existsSync(join(root, 'dist/addon.js'))) return unsupported(BUNDLED, options);
  const problem =
    cause === undefined
      ? `has no prebuilt binary for ${platform}, and has not been built from source`
      : `could not load its binary for ${platform}: ${(cause as Error).message}`;
  // The whole path works from any folder, wherever the package manager has put the package.
  const command = `node "${join(root, 'scripts/build-from-source.js')}"`;
  const cure = `To build it, install Python 3 and a C++17 compiler, and run:\n  ${command}`;
  return unsupported(`offheap-arena ${problem}\n${cure}`, options);
}
