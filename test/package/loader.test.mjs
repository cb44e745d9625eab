import { expect, onTestFinished, test } from 'vitest';
import { platformName } from '../../dist/platform.js';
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
  expect(error.message).toContain('npm rebuild offheap-arena');
});

test.each([prebuildPath, sourceBuildPath])(
  'if %s will not load, the error says why',
  async (path) => {
    const error = await load({ broken: [path] });
    expect(error).toThrowCode('UNSUPPORTED', /could not load its binary[^]*npm rebuild/);
    expect(error.causeCode).toBe('ERR_DLOPEN_FAILED');
  },
);

test.runIf(process.platform === 'linux')('the C library is the one that Node reports', () => {
  const libc = process.report.getReport().header.glibcVersionRuntime ? 'glibc' : 'musl';
  expect(platformName()).toBe(`linux-${process.arch}-${libc}`);
});
