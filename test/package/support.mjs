import { execFile } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { platformName } from '../../dist/platform.js';
import { root } from '../support/child.mjs';

export const prebuildPath = `prebuilds/${platformName()}/offheap_arena.node`;
export const sourceBuildPath = 'build/Release/offheap_arena.node';

/** The binary that this checkout loads. */
export const binary = [prebuildPath, sourceBuildPath]
  .map((path) => join(root, path))
  .find(fs.existsSync);

export const manifest = JSON.parse(fs.readFileSync(join(root, 'package.json'), 'utf8'));

/** A file that the CI stages install under .ci/tools. */
export const tool = (path) => join(root, '.ci/tools/node_modules', path);

/** Runs a command. It rejects, with all the output, unless the status is 0. */
export function run(command, args, options) {
  return new Promise((resolve, reject) => {
    const limits = { timeout: 590_000, killSignal: 'SIGKILL', maxBuffer: 2 ** 26 };
    const child = execFile(command, args, { ...limits, ...options }, (error, stdout, stderr) => {
      if (error) reject(new Error(`${error.message}\n${stdout}`));
      else resolve({ stdout, stderr });
    });
    child.stdin.end();
  });
}

/** A user's folder outside the checkout. It has a space in its name, as users' folders do. */
export class Project {
  folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'offheap app-')));

  /** `onFinished` is vitest's hook that should remove the folder. */
  constructor(onFinished) {
    onFinished(() => fs.rmSync(this.folder, { recursive: true, force: true }));
  }

  path(file) {
    return join(this.folder, file);
  }

  write(file, content) {
    fs.mkdirSync(dirname(this.path(file)), { recursive: true });
    fs.writeFileSync(this.path(file), content);
  }

  /** Makes the package in `target` importable as `name`. */
  link(name, target = join(root, 'node_modules', name)) {
    fs.mkdirSync(this.path('node_modules'), { recursive: true });
    fs.symlinkSync(target, this.path(`node_modules/${name}`), 'junction');
  }

  /** Copies the built package in as `name`, with the binary at each of `binaryPaths`. */
  copyPackage(name = 'offheap-arena', binaryPaths = [prebuildPath]) {
    const copy = (from, to) =>
      fs.cpSync(from, this.path(`node_modules/${name}/${to}`), { recursive: true });
    for (const path of ['package.json', 'dist']) copy(join(root, path), path);
    for (const path of binaryPaths) copy(binary, path);
    if (!fs.existsSync(this.path('node_modules/bindings'))) this.link('bindings');
  }

  run(command, args, options) {
    return run(command, args, { cwd: this.folder, ...options });
  }

  /** Runs Node in the folder, and resolves to what it printed. */
  async node(...args) {
    return (await this.run(process.execPath, args)).stdout.trim();
  }
}
