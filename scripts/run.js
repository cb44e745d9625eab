const { spawnSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const { join } = require('node:path');

const root = join(__dirname, '..');

/**
 * Runs a command in the package's folder, and ends this process if it fails.
 * @param {string} command
 * @param {string[]} args
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 */
function run(command, args, options) {
  // npm and the tools it installs are batch files on Windows, which only a shell can start.
  const shell = process.platform === 'win32' && !command.endsWith('.exe');
  const { status, error } = spawnSync(command, args, {
    cwd: root,
    stdio: 'inherit',
    shell,
    ...options,
  });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

/**
 * Runs node-gyp, which the package manager puts on the PATH of its scripts. Where Node came with
 * its headers they are used, so that node-gyp downloads nothing.
 * @param {string[]} args
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 */
function nodeGyp(args, options) {
  const prefix = join(process.execPath, '../..');
  const headers = existsSync(join(prefix, 'include/node/common.gypi'))
    ? { npm_config_nodedir: prefix }
    : {};
  const env = { JOBS: 'max', ...headers, ...process.env, ...options?.env };
  run('node-gyp', [...args, '--loglevel=error'], { ...options, env });
}

module.exports = { nodeGyp, root, run };
