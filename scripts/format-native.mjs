// Formats the C++ with clang-format, or with --check only reports what is not formatted.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './run.js';

const listing = ['ls-files', '--cached', '--others', '--exclude-standard', '*.c', '*.cc', '*.h'];
const files = execFileSync('git', listing, { cwd: root, encoding: 'utf8' })
  .split('\n')
  .filter((file) => file !== '' && existsSync(join(root, file)));
const mode = process.argv.includes('--check') ? ['--dry-run', '--Werror'] : ['-i'];
run('clang-format', [...mode, ...files]);
