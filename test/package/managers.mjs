// The package managers, each with its default settings.
import { execFileSync } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { root } from '../support/child.mjs';
import { Project, tool } from './support.mjs';

const registry = execFileSync('npm', ['config', 'get', 'registry'], { encoding: 'utf8' }).trim();

/** The environment of a user's shell, in which none of this checkout's tools can be found. */
export const userEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_|NODE_PATH$|NODE_ENV$)/.test(name)),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.startsWith(join(root, 'node_modules')))
    .join(delimiter),
  DO_NOT_TRACK: '1',
  YARN_ENABLE_TELEMETRY: '0',
  // Yarn does not read npm's settings.
  YARN_NPM_REGISTRY_SERVER: registry.replace(/\/$/, ''),
};

const PROGRAM = `
  const { Arena } = require('offheap-arena');
  const { OffHeapMap, utf8 } = require('offheap-arena/collections');
  const map = new OffHeapMap({ key: utf8, value: utf8 });
  map.set('it', Arena.ofAuto().allocateString('works').getString());
  console.log(map.get('it'));`;

/** `add` is the command that installs a package, and `runtime` the one that runs a file. */
function manager(name, add, runtime, files = {}) {
  const start = (project, [command, ...args], env) => project.run(command, args, { env });
  return {
    name,

    async install(tarball, env) {
      const project = new Project(onTestFinished);
      const all = { 'package.json': '{ "private": true }', 'program.cjs': PROGRAM, ...files };
      for (const [file, content] of Object.entries(all)) project.write(file, content);
      copyFileSync(tarball, project.path('package.tgz'));
      const command = [...add, 'offheap-arena@file:./package.tgz'];
      // It asks the registry for the dependencies, and that can fail for a moment.
      await start(project, command, env).catch((error) => {
        if (!/ECONN|ETIMEDOUT|EAI_AGAIN|timed out|Connection|\b50[234]\b/.test(error.message))
          throw error;
        return start(project, command, env);
      });
      return project;
    },

    async run(project, env) {
      return (await start(project, [...runtime, 'program.cjs'], env)).stdout.trim();
    },
  };
}

const bun = tool('@oven/bun-linux-x64/bin/bun');
const yarn = ['node', tool('@yarnpkg/cli-dist/bin/yarn.js')];

export const managers = [
  manager('npm', ['npm', 'install', '--prefer-offline'], ['node']),
  manager('pnpm', [tool('@pnpm/exe.linux-x64/pnpm'), 'add'], ['node']),
  manager("Yarn with Plug'n'Play", [...yarn, 'add'], [...yarn, 'node'], { 'yarn.lock': '' }),
  manager('Bun', [bun, 'add'], [bun, '--no-install']),
];
