import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { root } from '../support/child.mjs';
import { programsOf, runProgram } from './programs.mjs';
import { Project, run, tool } from './support.mjs';

const manual = readdirSync(join(root, 'docs')).filter((file) => file.endsWith('.md'));
const pages = ['README.md', ...manual.map((file) => `docs/${file}`)];

/** A comment lists with commas what is printed on several lines. */
const words = (text) => ` ${text} `.replace(/[\s,]+/g, ' ');

test.each(pages.flatMap(programsOf))(
  'the program at $page:$line does as it says',
  async ({ source }) => {
    const project = new Project(onTestFinished);
    project.link('offheap-arena', root);
    project.link('koffi');
    project.link('apache-arrow', tool('apache-arrow'));
    const { stdout } = await runProgram(project, source);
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
