import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { root } from '../support/child.mjs';
import { run } from './support.mjs';

const GLIBC = '2.17';

const capturesOf = (text, pattern) => [...text.matchAll(pattern)].map(([, capture]) => capture);

describe.each([
  ['x64', 'x86_64-linux-gnu', 'elf64-x86-64'],
  ['arm64', 'aarch64-linux-gnu', 'elf64-littleaarch64'],
])('the Linux %s prebuild', (arch, triple, format) => {
  const file = join(root, `prebuilds/linux-${arch}-glibc/offheap_arena.node`);
  const objdump = async (flag) => (await run(`${triple}-objdump`, [flag, file])).stdout;

  test('is for that processor, and stripped', async () => {
    const sections = await objdump('--section-headers');
    expect(sections).toContain(`file format ${format}`);
    expect(sections).not.toContain('.debug');
    expect(await objdump('--syms')).toContain('no symbols');
  });

  test('needs only glibc and libgcc', async () => {
    const needed = capturesOf(await objdump('--private-headers'), /NEEDED +(\S+)/g);
    expect(needed).toContain('libc.so.6');
    const system = /^(libc|libm|libdl|libpthread|libgcc_s|ld-linux-.*)\.so/;
    expect(needed.filter((library) => !system.test(library))).toEqual([]);
  });

  test(`asks for nothing newer than glibc ${GLIBC} and the libgcc of its day`, async () => {
    const symbols = await objdump('--dynamic-syms');
    const newest = { GLIBC, GCC: '4.8.0' };
    const imports = [...symbols.matchAll(/\((GLIBC|GCC)_(\S+)\) +(\S+)/g)];
    expect(imports.map(([, , , name]) => name)).toContain('free');
    const isTooNew = ([, library, version]) =>
      version.localeCompare(newest[library], 'en', { numeric: true }) > 0;
    expect(imports.filter(isTooNew).map(([row]) => row)).toEqual([]);
  });

  test('leaves only Node-API for the runtime to supply', async () => {
    const rows = (await objdump('--dynamic-syms')).split('\n');
    const unversioned = rows.filter(
      (row) => /^\w+ {2}[^w].*\*UND\*/.test(row) && !row.includes('('),
    );
    const names = unversioned.map((row) => row.split(/\s/).at(-1));
    expect(names).toContain('napi_create_function');
    expect(names.filter((name) => !name.startsWith('napi_'))).toEqual([]);
  });

  test('exports only its entry points', async () => {
    const exported = capturesOf(
      await objdump('--dynamic-syms'),
      /^\w+ [gu ][w ].* (?:\.\S+|\*ABS\*)\t.* (\S+)$/gm,
    );
    expect(exported.sort()).toEqual([
      'napi_register_module_v1',
      'node_api_module_get_api_version_v1',
    ]);
  });
});

test('the manual states that glibc', () => {
  expect(readFileSync(join(root, 'docs/platforms.md'), 'utf8')).toContain(
    `glibc ${GLIBC} or later`,
  );
});
