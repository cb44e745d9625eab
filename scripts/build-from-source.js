// Compiles the addon of an installed package. Run it with plain `node`, from any folder.
const { copyFileSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { dirname, join } = require('node:path');
const { copySources, nodeGyp } = require('./compile.js');
const { root } = require('./run.js');

const BINARY = 'build/Release/offheap_arena.node';

/** Under Yarn's Plug'n'Play there is no node_modules, and only this file can find a dependency. */
function enablePlugAndPlay() {
  if (process.versions.pnp || !root.includes('unplugged')) return;
  for (let folder = root; folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, '.pnp.cjs'))) return require(join(folder, '.pnp.cjs')).setup();
  }
}

// In a folder of its own, the build is the same under every package manager, and leaves no objects.
const folder = mkdtempSync(join(tmpdir(), 'offheap-arena-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
enablePlugAndPlay();
copySources(folder);
nodeGyp(['rebuild'], { cwd: folder });

// Writing over the old binary would crash a process that has it loaded.
const output = join(root, BINARY);
mkdirSync(dirname(output), { recursive: true });
copyFileSync(join(folder, BINARY), `${output}.new`);
renameSync(`${output}.new`, output);
console.log(`Wrote ${output}`);
