// Formats the C++ with clang-format, or with --check only reports what is not formatted.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './run.js';

const listing = ['ls-files', '--cached', '--others', '--exclude-standard', '*.c', '*.cc', '*.h'];
const files = execFileSync('git', listing, { cwd: root, encoding: 'utf8' })
  .split('\n')
  .filter((file) => file !== '' && existsSync(join(root, file)));
const mode = process.argv.includes('--check') ? ['--dry-run', '--Werror'] : ['-i'];
const formatter = ['clang-format-22', 'clang-format'].find(
  (name) => spawnSync(name, ['--version']).status === 0,
);
if (!formatter) throw new Error('Install clang-format 22 to check or format the C++.');
run(formatter, [...mode, ...files]);
