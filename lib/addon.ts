import bindings from 'bindings';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { unsupported } from './errors';
import { platformName } from './platform';

const FILE_NAME = 'offheap_arena.node';

/**
 * The native addon. Each folder that calls it declares the functions it uses, next to their use.
 * Native code never builds our errors: test runners share one addon between realms.
 */
export const addon: unknown = load(join(__dirname, '..'), platformName());

/** Loads the prebuilt binary for this platform, or else one that was built from source. */
function load(root: string, platform: string): unknown {
  const prebuild = join(root, 'prebuilds', platform, FILE_NAME);
  let cause: unknown;
  try {
    if (existsSync(prebuild)) return createRequire(__filename)(prebuild);
  } catch (error) {
    cause = error;
  }
  try {
    return bindings({ bindings: FILE_NAME, module_root: root });
  } catch (error) {
    // `bindings` lists the paths that it tried only if it found no file at all.
    if (!('tries' in (error as object))) cause = error;
  }
  throw cannotLoad(platform, cause);
}

function cannotLoad(platform: string, cause: unknown): Error {
  const problem =
    cause === undefined
      ? `has no prebuilt binary for ${platform}, and has not been built from source`
      : `could not load its binary for ${platform}: ${(cause as Error).message}`;
  const cure =
    'To build it, install Python 3 and a C++17 compiler, allow its install script, and run ' +
    '`npm rebuild offheap-arena`. If you use a bundler, mark offheap-arena as external.';
  return unsupported(`offheap-arena ${problem}\n${cure}`, cause ? { cause } : undefined);
}
