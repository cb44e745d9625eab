import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../support/child.mjs';

/** The ```js blocks of a page, each with the line on which it starts. */
export function programsOf(page) {
  const text = readFileSync(join(root, page), 'utf8');
  return [...text.matchAll(/^( *)```(?:js|javascript|mjs|cjs)\n([^]*?)^\1```$/gm)].map((match) => ({
    page,
    line: text.slice(0, match.index).split('\n').length,
    source: match[2],
  }));
}

/** The program with each `const ... = require(...)` line turned into an import. */
export const withImport = (source) =>
  source.replace(/^const ([^=;]+) = require\(('[^']+')\);$/gm, 'import $1 from $2;');

/** The program with each import turned into `require`, inside a function that can `await`. */
export function withRequire(source) {
  const body = source.replace(/^import ([^;]+) from ('[^']+');$/gm, 'const $1 = require($2);');
  return `(async () => {\n${body}})();\n`;
}

/** Runs `source` in `project` as a module of its kind, on a Node that has its syntax. */
export function runProgram(project, source, options) {
  const file = /^\s*import /m.test(source) ? 'program.mjs' : 'program.cjs';
  const node = /^\s*(await )?using \w+ =/m.test(source)
    ? join(root, 'build/programs/node-24/bin/node')
    : process.execPath;
  project.write(file, source);
  return project.run(node, [project.path(file)], { timeout: 120_000, ...options });
}
