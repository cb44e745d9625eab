import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';
import * as structure from './scripts/lint-structure.mjs';

/** The folders of lib/, highest first. Each may import only from those after it. */
const layers = [
  'ffi',
  'collections',
  'data',
  'schema',
  'budget',
  'pool',
  'memory',
  'layout',
  'tracking',
  'retry',
];

/** Forbids `files` every kind of import of a path that matches `regex`, or of the package itself. */
function forbid(files, regex, message, ignores = []) {
  const pattern = new RegExp(`${regex}|^offheap-arena`);
  const imports = 'ImportDeclaration, ImportExpression, TSImportType';
  const reexports = 'ExportAllDeclaration, ExportNamedDeclaration';
  const selector = `:matches(${imports}, ${reexports}) > Literal[value=${pattern}]`;
  return { files, ignores, rules: { 'no-restricted-syntax': ['error', { selector, message }] } };
}

const importOrder = layers.map((layer, depth) => {
  const above = [...layers.slice(0, depth), ...(layer === 'retry' ? ['addon'] : [])];
  const message = `lib/${layer} cannot import from ${[...above, 'index'].join(', ')}.`;
  const regex = `^(\\.\\./)+(${['index', ...above].join('|')})(/|$)|^[./]*\\.\\./?$`;
  return forbid([`lib/${layer}/**`], regex, message);
});

export default defineConfig(
  { ignores: ['dist', 'build', 'bench/build', 'prebuilds', 'coverage'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  { files: ['**/*.js'], languageOptions: { sourceType: 'commonjs' } },
  {
    files: ['lib/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { structure: { rules: structure.rules } },
    rules: {
      'structure/no-cycle': 'error',
      'structure/max-files': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  { files: ['test/**/*.ts'], extends: [ts.configs.recommended] },
  importOrder,
  forbid(['lib/*.ts'], `^\\./(index|${layers.join('|')})(/|$)`, 'lib/*.ts is the lowest layer.', [
    'lib/index.ts',
  ]),
);
