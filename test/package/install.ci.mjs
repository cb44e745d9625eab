import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { root } from '../support/child.mjs';
import { managers, userEnv } from './managers.mjs';
import { programsOf, runProgram, withImport, withRequire } from './programs.mjs';
import { manifest, prebuildPath, Project, run, tool } from './support.mjs';

const shelf = new Project(afterAll);
const tarball = shelf.path(`${manifest.name}-${manifest.version}.tgz`);
const sourceTarball = shelf.path('source.tgz');
const entryPoints = Object.keys(manifest.exports)
  .filter((path) => path !== './package.json')
  .map((path) => manifest.name + path.slice(1));

/** A PATH with Node, npm and a shell, and no compiler, make or Python. */
const bare = { env: { ...userEnv, PATH: shelf.path('bin') } };

beforeAll(async () => {
  const pack = ['pack', '--silent', '--pack-destination', shelf.folder];
  expect(shelf.path((await run('npm', pack, { cwd: root })).stdout.trim())).toBe(tarball);
  await shelf.run('tar', ['--extract', '--file', tarball]);
  rmSync(shelf.path('package/prebuilds'), { recursive: true });
  await shelf.run('tar', ['--create', '--gzip', '--file', sourceTarball, 'package']);
  mkdirSync(shelf.path('bin'));
  for (const command of ['node', 'npm', 'sh']) {
    const { stdout } = await run('sh', ['-c', `command -v ${command}`]);
    symlinkSync(stdout.trim(), shelf.path(`bin/${command}`));
  }
});

async function install(specifier, flags = [], options = {}) {
  const project = new Project(onTestFinished);
  project.write('package.json', '{ "private": true }');
  await project.run('npm', ['install', '--prefer-offline', ...flags, specifier], options);
  return project;
}

const has = (project, path) => existsSync(project.path(`node_modules/offheap-arena/${path}`));

async function expectFirstExampleToRun(project, options) {
  const [{ source }] = programsOf('README.md');
  const forms = [withRequire(source), withImport(source)];
  expect(forms[0]).toContain("require('offheap-arena')");
  expect(forms[1]).toContain("from 'offheap-arena'");
  const inCheckout = new Project(onTestFinished);
  inCheckout.link('offheap-arena', root);
  const { stdout } = await runProgram(inCheckout, source);
  for (const form of forms) expect((await runProgram(project, form, options)).stdout).toBe(stdout);
}

test('the tarball has nothing that a package manager would run or compile', async () => {
  const project = await install(tarball, [], bare);
  expect([has(project, 'binding.gyp'), has(project, 'build')]).toEqual([false, false]);
  expect(Object.keys(manifest.scripts).filter((name) => name.endsWith('install'))).toEqual([]);
  await expectFirstExampleToRun(project, bare);
});

test('the shipped pages link only to shipped files', async () => {
  const folder = (await install(tarball)).path('node_modules/offheap-arena');
  const pages = ['README.md', ...readdirSync(join(folder, 'docs')).map((file) => `docs/${file}`)];
  const targets = pages.flatMap((page) => {
    const prose = readFileSync(join(folder, page), 'utf8').replace(/```[^]*?```|`[^`]*`/g, '');
    return [...prose.matchAll(/\]\((?!\w+:)([^)#]+)/g)].map(([, to]) => join(dirname(page), to));
  });
  expect(targets).toContain('examples/sort-cities.mjs');
  expect(targets.filter((target) => !existsSync(join(folder, target)))).toEqual([]);
});

describe.each(managers)('$name', (manager) => {
  test('installs the tarball, which runs with no compiler', async () => {
    const project = await manager.install(tarball, bare.env);
    expect(await manager.run(project, bare.env)).toBe('works');
  });

  test('has no binary to install, and the command in the error builds one', async () => {
    const project = await manager.install(sourceTarball, bare.env);
    const { message } = await manager.run(project, bare.env).catch((error) => error);
    expect(message).toContain('has no prebuilt binary');
    const [command] = /^ +node "[^$]+?"$/m.exec(message);
    await project.run('sh', ['-c', command], { env: userEnv });
    expect(await manager.run(project, bare.env)).toBe('works');
  });
});

test('a git URL is packed with a binary for this machine', async () => {
  // A repository of the files as they are now, so that uncommitted work is tested too.
  const repository = new Project(onTestFinished);
  const listing = ['ls-files', '--cached', '--others', '--exclude-standard'];
  for (const file of (await run('git', listing, { cwd: root })).stdout.trim().split('\n')) {
    if (existsSync(join(root, file))) cpSync(join(root, file), repository.path(file));
  }
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@localhost'];
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '--message=All']]) {
    await repository.run('git', args);
  }
  const url = `git+${pathToFileURL(repository.folder)}`;
  const project = await install(url, [], { env: userEnv });
  expect([has(project, prebuildPath), has(project, 'build')]).toEqual([true, false]);
  await expectFirstExampleToRun(project);
});

test('require and import give the same exports of each entry point', async () => {
  const project = await install(tarball);
  project.link('koffi');
  const compare = `
    for (const name of ${JSON.stringify(entryPoints)}) {
      import(name).then((imported) => {
        const missing = Object.entries(require(name)).filter(([key, it]) => imported[key] !== it);
        console.log(name, ...missing.map(([key]) => key));
      });
    }`;
  expect((await project.node('-e', compare)).split('\n').sort()).toEqual(entryPoints.toSorted());
});

test('the declarations compile in a strict project that has only the types of Node', async () => {
  const project = await install(tarball);
  project.link('@types');
  const imports = entryPoints.map((name, index) => `export * as entry${index} from '${name}';`);
  const use = `
    import { Arena, chars, type Layout, struct } from 'offheap-arena';
    const name: Layout<string> = chars(8);
    const Named = struct({ name });
    const segment = Arena.ofAuto().allocate(Named);
    export const text: string = Named.accessor('name').get(segment);
    // @ts-expect-error
    Named.accessor('name').set(segment, 0, 1);`;
  for (const file of ['use.cts', 'use.mts']) project.write(file, [...imports, use].join('\n'));
  const flags = [
    '--strict',
    '--noEmit',
    '--module',
    'node16',
    '--lib',
    'es2022',
    '--types',
    'node',
  ];
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  expect(await project.node(tsc, ...flags, 'use.cts', 'use.mts')).toBe('');
});

test('publint finds nothing', async () => {
  const output = await shelf.node(
    tool('publint/src/cli.js'),
    '--strict',
    '--level=warning',
    tarball,
  );
  expect(output).toContain('All good');
});

test('the types are right under every kind of module resolution', async () => {
  const attw = tool('@arethetypeswrong/cli/dist/index.js');
  expect(await shelf.node(attw, '--no-definitely-typed', tarball)).toContain('No problems found');
});

test.each(['.', 'bench', '.ci/tools'])('the lock file of %s names no registry', (folder) => {
  expect(readFileSync(join(root, folder, 'package-lock.json'), 'utf8')).not.toContain('"resolved"');
});
