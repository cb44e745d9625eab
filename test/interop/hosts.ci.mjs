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

test('a bundle that swallows the package is told what to do', async () => {
  const project = projectWithChecks();
  project.write('app.cjs', "require('offheap-arena');");
  await bundle(project, 'app.cjs');
  await expect(project.node('out/bundle.cjs')).rejects.toThrow(/ERR_OFFHEAP_UNSUPPORTED'\n/);
});
