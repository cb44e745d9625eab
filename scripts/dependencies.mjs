// Installs the locked dependencies of the package, unless they are there already.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './run.js';

/**
 * @param {string} folder One with a package-lock.json, relative to the package.
 */
export function install(folder) {
  const lock = JSON.parse(readFileSync(join(root, folder, 'package-lock.json'), 'utf8'));
  const { dependencies, devDependencies } = lock.packages[''];
  const isInstalled = Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const manifest = join(root, folder, 'node_modules', name, 'package.json');
    const { version } = lock.packages[`node_modules/${name}`];
    return existsSync(manifest) && JSON.parse(readFileSync(manifest, 'utf8')).version === version;
  });
  if (isInstalled) return;
  // nodejs-polars names optional packages that could not be locked, and `npm ci` refuses that.
  const command = folder === 'bench' ? ['install', '--no-save'] : ['ci'];
  // No install script runs, so nothing is compiled or fetched from outside the registry.
  const flags = ['--ignore-scripts', '--include=dev', '--no-dry-run', '--fetch-retries=5'];
  run('npm', [...command, ...flags], { cwd: join(root, folder), stdio: ['ignore', 2, 2] });
}

install('.');
