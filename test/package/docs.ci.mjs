import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { root } from '../support/child.mjs';
import { programsOf, runProgram, withImport } from './programs.mjs';
import { Project, run, tool } from './support.mjs';

const manual = readdirSync(join(root, 'docs')).filter((file) => file.endsWith('.md'));
const pages = ['README.md', ...manual.map((file) => `docs/${file}`)];

/** A comment lists with commas what is printed on several lines. */
const words = (text) => ` ${text} `.replace(/[\s,]+/g, ' ');

/** A folder with the packages that the manual's programs import. */
function readersProject() {
  const project = new Project(onTestFinished);
  project.link('offheap-arena', root);
  for (const name of ['@types', 'koffi', 'keyv']) project.link(name);
  for (const name of ['apache-arrow', 'udsv']) project.link(name, tool(name));
  return project;
}

test('every program fits strict TypeScript', async () => {
  const project = readersProject();
  for (const { page, line, source } of pages.flatMap(programsOf)) {
    // The blank lines make the compiler report the line of the page.
    project.write(`${page}.${line}.mts`, '\n'.repeat(line) + withImport(source));
  }
  const lib = ['ES2023', 'ESNext.Disposable'];
  const options = { strict: true, noEmit: true, skipLibCheck: true, types: ['node'] };
  const compilerOptions = { ...options, module: 'Node16', target: 'ES2022', lib };
  project.write('tsconfig.json', JSON.stringify({ compilerOptions }));
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  const { stdout, stderr } = spawnSync(process.execPath, [tsc], {
    cwd: project.folder,
    encoding: 'utf8',
  });
  // The programs are JavaScript, which cannot annotate a parameter or a caught error.
  const unannotated = /TS7006|TS7031|TS18046: 'error'/;
  const errors = stdout
    .split('\n')
    .filter((line) => /error TS/.test(line) && !unannotated.test(line));
  expect([errors, stderr]).toEqual([[], '']);
});

test.each(pages.flatMap(programsOf))(
  'the program at $page:$line does as it says',
  async ({ source }) => {
    const { stdout } = await runProgram(readersProject(), source);
    for (const [, promised] of source.matchAll(/console\.log\(.*\)[;,]? \/\/ (.*)$/gm)) {
      expect(words(stdout)).toContain(words(promised));
    }
  },
);

const examples = readdirSync(join(root, 'examples')).filter((file) => /\.[cm]?js$/.test(file));

test.each(examples)('examples/%s runs to its end', async (file) => {
  expect((await run(process.execPath, [`examples/${file}`], { cwd: root })).stdout).not.toBe('');
});

test.each(pages)('%s links only to files that exist', (page) => {
  const prose = readFileSync(join(root, page), 'utf8').replace(/```[^]*?```|`[^`]*`/g, '');
  const targets = [...prose.matchAll(/\]\((?!\w+:)([^)#]+)/g)].map(([, target]) => target);
  expect(targets.filter((target) => !existsSync(join(root, dirname(page), target)))).toEqual([]);
});
