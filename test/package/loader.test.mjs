import { describe, expect, onTestFinished, test } from 'vitest';
import { mapsMusl, platformName, withOtherLibc } from '../../dist/platform.js';
import { prebuildPath, Project, sourceBuildPath } from './support.mjs';

/** Loads a copy of the package that has these binaries, and tells which it took or what it threw. */
async function load({ working = [], broken = [] }) {
  const project = new Project(onTestFinished);
  project.copyPackage('offheap-arena', working);
  for (const path of broken) project.write(`node_modules/offheap-arena/${path}`, 'not a library');
  const probe = `
    try {
      require('offheap-arena').Arena.ofConfined().close();
      const loaded = Object.keys(require.cache).filter((file) => file.endsWith('.node'));
      JSON.stringify(loaded.map((file) => path.relative('node_modules/offheap-arena', file)));
    } catch ({ code, message, cause }) {
      JSON.stringify({ code, message, causeCode: cause?.code });
    }`;
  const outcome = JSON.parse(await project.node('-p', probe));
  return Array.isArray(outcome) ? outcome.join().replaceAll('\\', '/') : outcome;
}

test('a prebuild comes before a source build', async () => {
  expect(await load({ working: [prebuildPath, sourceBuildPath] })).toBe(prebuildPath);
});

test('a source build stands in for a prebuild that is missing or will not load', async () => {
  expect(await load({ working: [sourceBuildPath] })).toBe(sourceBuildPath);
  expect(await load({ working: [sourceBuildPath], broken: [prebuildPath] })).toBe(sourceBuildPath);
});

test('with no binary for this platform, the error names it and the cure', async () => {
  const error = await load({ working: ['prebuilds/other-platform/offheap_arena.node'] });
  expect(error).toThrowCode('UNSUPPORTED', new RegExp(`no prebuilt binary for ${platformName()}`));
  expect(error.message).toMatch(/run:\n {2}node ".+offheap-arena.scripts.build-from-source\.js"$/);
});

test.each([prebuildPath, sourceBuildPath])(
  'if %s will not load, the error says why',
  async (path) => {
    const error = await load({ broken: [path] });
    expect(error).toThrowCode('UNSUPPORTED', /could not load its binary[^]*build-from-source/);
    expect(error.causeCode).toBe('ERR_DLOPEN_FAILED');
  },
);

test.runIf(process.platform === 'linux')('the C library is the one that Node reports', () => {
  const libc = process.report.getReport().header.glibcVersionRuntime ? 'glibc' : 'musl';
  expect(platformName()).toBe(`linux-${process.arch}-${libc}`);
});

test.each([
  ['Alpine', '/lib/ld-musl-x86_64.so.1', true],
  ['Debian, where the loader is a link', '/usr/lib/x86_64-linux-musl/libc.so', true],
  ['a system that was upgraded meanwhile', '/usr/lib/libc.so (deleted)', true],
  ['glibc', '/usr/lib/x86_64-linux-gnu/libc.so.6', false],
  ['an old glibc', '/usr/lib64/libc-2.17.so', false],
])('the C library is recognized on %s', (_name, file, isMusl) => {
  const row = (path) => `7f00-7f10 r-xp 00000000 fe:00 12   ${path}\n`;
  expect(mapsMusl(['/opt/node-musl/bin/node', file, '[stack]'].map(row).join(''))).toBe(isMusl);
});

describe.runIf(process.platform === 'linux')("the other C library's prebuild", () => {
  const other = `prebuilds/${withOtherLibc(platformName())}/offheap_arena.node`;

  test('is the last resort', async () => {
    expect(await load({ working: [other] })).toBe(other);
    expect(await load({ working: [other], broken: [prebuildPath] })).toBe(other);
    expect(await load({ working: [other, sourceBuildPath] })).toBe(sourceBuildPath);
  });

  test('is not blamed for a missing binary', async () => {
    expect(await load({ broken: [other] })).toThrowCode('UNSUPPORTED', /no prebuilt binary/);
  });
});

test('a koffi that is missing is told apart from one that does not load', async () => {
  const project = new Project(onTestFinished);
  project.copyPackage();
  const probe = "try { require('offheap-arena/ffi') } catch (error) { error.message }";
  expect(await project.node('-p', probe)).toContain('npm install koffi');
  project.write('node_modules/koffi/index.js', "require('@koromix/its-binary');");
  const message = await project.node('-p', probe);
  expect(message).toMatch(/koffi is installed, but does not load.*its-binary/);
  expect(message).not.toContain('npm install');
});
