// Runs node-gyp, with no help from a package manager.
const { cpSync, existsSync, realpathSync, rmSync } = require('node:fs');
const { delimiter, dirname, join } = require('node:path');
const { root, run } = require('./run.js');

/**
 * Where a package has its copy of binding.gyp. Under the usual name, Yarn and older versions of
 * pnpm would compile on every install, whatever `gypfile` says.
 */
const PACKED_GYP_FILE = 'dist/addon.gyp';

/** The node-gyp of this checkout or of the user's project, or else the one inside npm. */
function findNodeGyp() {
  const commandFolders = [dirname(process.execPath), ...(process.env.PATH ?? '').split(delimiter)];
  const npmFolders = commandFolders.flatMap((folder) => [
    join(folder, 'node_modules/npm'),
    ...(existsSync(join(folder, 'npm')) ? [dirname(realpathSync(join(folder, 'npm')))] : []),
  ]);
  for (const folder of [root, process.cwd(), ...npmFolders]) {
    try {
      return require.resolve('node-gyp/bin/node-gyp.js', { paths: [folder] });
    } catch {
      // Try the next folder.
    }
  }
  throw new Error('Found neither node-gyp nor npm. Add node-gyp to your project, and try again.');
}

/**
 * Where Node came with its headers they are used, so that node-gyp downloads nothing.
 * @param {string[]} args
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 */
function nodeGyp(args, options) {
  const prefix = join(process.execPath, '../..');
  const headers = existsSync(join(prefix, 'include/node/common.gypi'))
    ? { npm_config_nodedir: prefix }
    : {};
  const env = { JOBS: 'max', ...headers, ...process.env, ...options?.env };
  run(process.execPath, [findNodeGyp(), ...args, '--loglevel=error'], { ...options, env });
}

/**
 * Copies all that a build reads into `folder`. Objects that are already there stay up to date.
 * @param {string} folder
 */
function copySources(folder) {
  const isCheckout = existsSync(join(root, 'binding.gyp'));
  const sources = {
    'binding.gyp': join(root, isCheckout ? 'binding.gyp' : PACKED_GYP_FILE),
    native: join(root, 'native'),
    'scripts/native-sources.js': join(root, 'scripts/native-sources.js'),
    'node_modules/node-addon-api': dirname(require.resolve('node-addon-api')),
  };
  for (const [path, source] of Object.entries(sources)) {
    const target = join(folder, path);
    rmSync(target, { recursive: true, force: true });
    cpSync(source, target, { recursive: true, dereference: true, preserveTimestamps: true });
  }
}

module.exports = { copySources, nodeGyp, PACKED_GYP_FILE };
