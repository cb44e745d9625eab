// Brings a checkout up to date: dependencies, the addon and dist/. It repeats only what is stale.
// Run it through npm, which puts node-gyp and tsc on the PATH.
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nativeFiles } from './native-sources.js';
import { root, run } from './run.mjs';

/** @param {string} file */
const modifiedAt = (file) => statSync(join(root, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** @param {string} folder */
function install(folder) {
  const lock = JSON.parse(readFileSync(join(root, folder, 'package-lock.json'), 'utf8'));
  const { dependencies, devDependencies } = lock.packages[''];
  const isInstalled = Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const manifest = join(root, folder, 'node_modules', name, 'package.json');
    const { version } = lock.packages[`node_modules/${name}`];
    return existsSync(manifest) && JSON.parse(readFileSync(manifest, 'utf8')).version === version;
  });
  if (isInstalled) return;
  run('npm', ['ci', '--ignore-scripts', '--include=dev'], { cwd: join(root, folder) });
}

function buildAddon() {
  const files = nativeFiles();
  const stampFile = join(root, 'build/configured-for.txt');
  const stamp = [modifiedAt('binding.gyp'), ...files].join('\n');
  const isConfigured = existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp;
  if (!isConfigured) {
    run('node-gyp', ['configure', '--loglevel=error']);
    writeFileSync(stampFile, stamp);
  }
  const builtAt = modifiedAt('build/Release/offheap_arena.node');
  if (!isConfigured || files.some((file) => modifiedAt(file) > builtAt)) {
    run('node-gyp', ['build', '--jobs=max', '--loglevel=error']);
  }
}

install('.');
if (process.argv.includes('--bench')) install('bench');
buildAddon();
run('tsc', []);
