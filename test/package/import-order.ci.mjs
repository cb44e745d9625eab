import { ESLint } from 'eslint';
import { expect, test } from 'vitest';
import { root } from '../support/child.mjs';

const eslint = new ESLint({ cwd: root });

async function isRefused(filePath, source) {
  const [{ messages }] = await eslint.lintText(source, { filePath });
  expect(messages.filter(({ fatal }) => fatal)).toEqual([]);
  return messages.some(({ ruleId }) => ruleId === 'no-restricted-syntax');
}

test.each([
  ['lib/memory/index.ts', "import '../managed';"],
  ['lib/memory/index.ts', "import type { A } from '../data/schema/types';"],
  ['lib/memory/index.ts', "export * from '../ffi';"],
  ['lib/memory/index.ts', "void import('../managed/pool');"],
  ['lib/memory/index.ts', "type A = import('../managed').A;"],
  ['lib/memory/index.ts', "import '..';"],
  ['lib/memory/index.ts', "import 'offheap-arena';"],
  ['lib/data/sort/index.ts', "export { A } from '../../ffi';"],
  ['lib/retry/index.ts', "import '../addon';"],
  ['lib/errors.ts', "import './retry';"],
])('%s may not say %s', async (file, source) => {
  expect(await isRefused(file, source)).toBe(true);
});

test.each([
  ['lib/memory/index.ts', "import '../layout';"],
  ['lib/data/sort/index.ts', "import '../../managed';"],
  ['lib/index.ts', "export * from './managed';"],
])('%s may say %s', async (file, source) => {
  expect(await isRefused(file, source)).toBe(false);
});
