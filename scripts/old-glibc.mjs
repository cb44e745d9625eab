// A binary asks for the newest version of each glibc function that its linker saw, and so loads on
// no older system. This writes stand-ins for the compiler's glibc that offer only the old versions,
// which every later glibc still has. They hold no code, and only the linker ever reads them.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './run.js';

/** glibc 2.17 is the first for arm64, and that of RHEL 7. */
const OLDEST_MINOR = 17;

/** @typedef {{ name: string, type: string, version: string, minor: number, isMoved: boolean }} Export */

/**
 * Each function and variable of a library, at the version that it had in the oldest glibc, or else
 * at the first version that has it.
 * @param {string} library
 * @returns {Export[]}
 */
function oldExports(library) {
  const table = execFileSync('readelf', ['--dyn-syms', '--wide', library], { encoding: 'utf8' });
  const row = /(FUNC|OBJECT) +\w+ +DEFAULT +\d+ (\w+)@@?(GLIBC_2\.(\d+)\S*)$/gm;
  const all = [...table.matchAll(row)]
    .map(([, type, name, version, minor]) => ({ name, type, version, minor: Number(minor) }))
    .sort((a, b) => a.version.localeCompare(b.version, 'en', { numeric: true }));
  /** @type {Map<string, Export>} */
  const chosen = new Map();
  for (const symbol of all) {
    const earlier = chosen.get(symbol.name);
    if (!earlier || symbol.minor <= OLDEST_MINOR) {
      chosen.set(symbol.name, { ...symbol, isMoved: false });
    } else if (symbol.minor >= 32 && symbol.minor <= 34) {
      earlier.isMoved = true;
    }
  }
  return [...chosen.values()];
}

/**
 * Where an old system has a function of today's libc. Versions 2.32 to 2.34 took in libpthread and
 * libdl, and gave a new version to each function that they moved.
 * @param {Export} symbol
 */
function formerHome({ name, isMoved }) {
  if (isMoved && /^(__)?(pthread|sem)_/.test(name)) return 'libpthread.so.0';
  return isMoved && name.startsWith('dl') ? 'libdl.so.2' : 'libc.so.6';
}

/**
 * Fills `folder` with libraries that take the place of glibc when it is given to the linker by -L.
 * @param {string} folder
 * @param {string} compiler The command that runs g++ for the target, perhaps with arguments.
 */
export function writeOldGlibc(folder, compiler) {
  mkdirSync(folder, { recursive: true });
  const [command, ...leading] = compiler.split(' ');
  /** @param {string[]} args */
  const compile = (...args) =>
    execFileSync(command, [...leading, ...args], { cwd: folder, encoding: 'utf8' }).trim();

  /**
   * @param {string} name
   * @param {Export[]} symbols
   */
  function writeStandIn(name, symbols) {
    const labels = symbols.map(({ name, type }) => {
      const kind = type === 'FUNC' ? 'function' : 'object';
      return `.globl ${name}; .type ${name}, %${kind}; .size ${name}, 8; ${name}: .quad 0`;
    });
    const versions = [...new Set(symbols.map(({ version }) => version))].map((version) => {
      const names = symbols.filter((it) => it.version === version).map((it) => `${it.name};`);
      return `${version} { ${names.join(' ')} };`;
    });
    writeFileSync(join(folder, 'symbols.s'), `${labels.join('\n')}\n`);
    writeFileSync(join(folder, 'symbols.map'), versions.join('\n'));
    const linking = `-Wl,-soname=${name},--version-script=symbols.map,-z,noexecstack`;
    compile('-shared', '-nostdlib', linking, 'symbols.s', '-o', name);
  }

  const libc = oldExports(compile('-print-file-name=libc.so.6'));
  for (const name of ['libc.so.6', 'libpthread.so.0', 'libdl.so.2']) {
    const symbols = libc.filter((symbol) => formerHome(symbol) === name);
    writeStandIn(name, symbols);
  }
  writeStandIn('libm.so.6', oldExports(compile('-print-file-name=libm.so.6')));
  const fillIns = join(root, 'scripts/old-glibc.c');
  compile('-xc', '-c', '-O2', '-fPIC', '-ffunction-sections', fillIns, '-o', 'fill-ins.o');

  const isArm = compile('-dumpmachine').startsWith('aarch64');
  const loader = isArm ? 'ld-linux-aarch64.so.1' : 'ld-linux-x86-64.so.2';
  const asNeeded = `libpthread.so.0 libdl.so.2 ${compile(`-print-file-name=${loader}`)}`;
  const group = `fill-ins.o libc.so.6 -lc_nonshared AS_NEEDED(${asNeeded})`;
  writeFileSync(join(folder, 'libc.so'), `GROUP(${group})\n`);
  writeFileSync(join(folder, 'libm.so'), 'GROUP(AS_NEEDED(libm.so.6))\n');
}
