import { ESLint } from 'eslint';
import { expect, test } from 'vitest';
import { root } from '../support/child.mjs';

const eslint = new ESLint({ cwd: root });

async function isRefused(filePath, source, rule = 'no-restricted-syntax') {
  const [{ messages }] = await eslint.lintText(source, { filePath });
  expect(messages.filter(({ fatal }) => fatal)).toEqual([]);
  return messages.some(({ ruleId }) => ruleId === rule);
}

test.each([
  ['lib/memory/index.ts', "import '../budget';"],
  ['lib/memory/index.ts', "import type { A } from '../schema/types';"],
  ['lib/memory/index.ts', "export * from '../ffi';"],
  ['lib/memory/index.ts', "void import('../pool/pool');"],
  ['lib/memory/index.ts', "type A = import('../budget').A;"],
  ['lib/memory/index.ts', "import '..';"],
  ['lib/memory/index.ts', "import 'offheap-arena';"],
  ['lib/data/sort/index.ts', "export { A } from '../../ffi';"],
  ['lib/pool/index.ts', "import '../budget';"],
  ['lib/schema/index.ts', "import '../data';"],
  ['lib/retry/index.ts', "import '../addon';"],
  ['lib/errors.ts', "import './retry';"],
])('%s may not say %s', async (file, source) => {
  expect(await isRefused(file, source)).toBe(true);
});

test.each([
  ['lib/memory/index.ts', "import '../layout';"],
  ['lib/data/sort/index.ts', "import '../../budget';"],
  ['lib/index.ts', "export * from './budget';"],
])('%s may say %s', async (file, source) => {
  expect(await isRefused(file, source)).toBe(false);
});

test('an import cycle is refused, even one of types', async () => {
  const source = "import type { Span } from './span';";
  expect(await isRefused('lib/memory/lifetime/scope.ts', source, 'structure/no-cycle')).toBe(true);
  expect(await isRefused('lib/memory/lifetime/pin.ts', source, 'structure/no-cycle')).toBe(false);
});
