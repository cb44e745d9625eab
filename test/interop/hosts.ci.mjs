// The smoke suite inside the tools that load code in their own way.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Project, tool } from '../package/support.mjs';
import { root } from '../support/child.mjs';
import checks from './checks.cjs';

const count = Object.keys(checks).length;
const register = 'for (const [name, check] of Object.entries(checks)) test(name, check);';

function projectWithChecks() {
  const project = new Project(onTestFinished);
  project.copyPackage();
  project.write('package.json', '{}');
  for (const file of ['checks.cjs', 'smoke.mjs']) {
    project.write(file, readFileSync(new URL(file, import.meta.url)));
  }
  return project;
}

test('Jest runs it from two files in one process', async () => {
  const project = projectWithChecks();
  for (const name of ['first', 'second']) {
    project.write(`${name}.test.js`, `const checks = require('./checks.cjs');\n${register}`);
  }
  const flags = ['--runInBand', '--json', '--testTimeout=60000', '--cacheDirectory=cache'];
  const report = JSON.parse(await project.node(tool('jest/bin/jest.js'), ...flags));
  expect(report).toMatchObject({ success: true, numPassedTests: 2 * count });
});

test.each(['threads', 'forks', 'vmThreads'])("vitest's %s pool runs it", async (pool) => {
  const project = projectWithChecks();
  for (const name of ['first', 'second', 'third']) {
    project.write(`${name}.test.mjs`, `import checks from './checks.cjs';\n${register}`);
  }
  const flags = ['--globals', `--pool=${pool}`, '--maxWorkers=2', '--testTimeout=60000'];
  const vitest = join(root, 'node_modules/vitest/vitest.mjs');
  await project.node(vitest, 'run', ...flags, '--reporter=json', '--outputFile=report.json');
  const report = JSON.parse(readFileSync(project.path('report.json'), 'utf8'));
  expect(report).toMatchObject({ success: true, numPassedTests: 3 * count });
});

function bundle(project, ...args) {
  const flags = ['--bundle', '--minify', '--platform=node', '--outfile=out/bundle.cjs'];
  return project.run(tool('@esbuild/linux-x64/bin/esbuild'), [...flags, ...args]);
}

test('an esbuild bundle that leaves the package external runs it', async () => {
  const project = projectWithChecks();
  await bundle(project, 'smoke.mjs', '--external:offheap-arena');
  expect(await project.node('out/bundle.cjs')).toContain(`${count} passed, 0 failed`);
});

const TOLD_TO_MARK_EXTERNAL = /copied into a bundle[^]*ERR_OFFHEAP_UNSUPPORTED'\n/;

test('an esbuild bundle that contains the package is told what to do', async () => {
  const project = projectWithChecks();
  project.write('app.cjs', "require('offheap-arena');");
  await bundle(project, 'app.cjs');
  await expect(project.node('out/bundle.cjs')).rejects.toThrow(TOLD_TO_MARK_EXTERNAL);
});

/** Bundles an application that uses three entry points. `settings` is source text. */
async function runWebpackBundle(settings) {
  const project = projectWithChecks();
  project.write(
    'app.mjs',
    `import { u32 } from 'offheap-arena';
    import { OffHeapSet } from 'offheap-arena/collections';
    import { schema, sort } from 'offheap-arena/data';
    const ids = [...new OffHeapSet({ key: u32 }).add(2).add(1)].map((id) => ({ id }));
    const sorted = await sort(ids, { schema: schema({ id: u32 }), by: 'id' }).toArray();
    console.log(sorted.map(({ id }) => id).join());`,
  );
  project.write(
    'build.cjs',
    `const config = { mode: 'production', target: 'node', entry: './app.mjs', ${settings} };
    config.optimization = { minimize: false };
    require(${JSON.stringify(tool('webpack'))})(config, (error, stats) => {
      if (error || stats.hasErrors()) throw error ?? new Error(stats.toString());
    });`,
  );
  await project.node('build.cjs');
  return project.node('dist/main.js');
}

test('a webpack bundle runs with the settings that the manual and the error name', async () => {
  const settings = String.raw`externals: [/^offheap-arena(\/|$)/], externalsType: 'commonjs'`;
  expect(await runWebpackBundle(settings)).toBe('1,2');
  const manual = readFileSync(join(root, 'docs/platforms.md'), 'utf8');
  expect(manual.replace(/\s+/g, ' ')).toContain(settings);

  const withoutSubpaths = runWebpackBundle(
    "externals: { 'offheap-arena': 'commonjs offheap-arena' }",
  );
  await expect(withoutSubpaths).rejects.toThrow(TOLD_TO_MARK_EXTERNAL);
  await expect(withoutSubpaths).rejects.toThrow(settings);
});
