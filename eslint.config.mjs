import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** The folders of lib/, highest first. Each may import only from those after it. */
const layers = ['ffi', 'data', 'managed', 'memory', 'layout', 'tracking', 'retry'];

const forbid = (files, regex, message, ignores = []) => ({
  files,
  ignores,
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
});

const importsFrom = (names) => `^(\\.\\./)+(${names.join('|')})(/|$)`;

const importOrder = layers.map((layer, depth) => {
  const above = ['index', ...layers.slice(0, depth), ...(layer === 'retry' ? ['addon'] : [])];
  return forbid([`lib/${layer}/**`], importsFrom(above), `lib/${layer} cannot import upwards.`);
});

export default defineConfig(
  { ignores: ['dist', 'build', 'bench/build', 'prebuilds'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  { files: ['**/*.js'], languageOptions: { sourceType: 'commonjs' } },
  {
    files: ['lib/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  importOrder,
  forbid(['lib/*.ts'], `^\\./(${layers.join('|')})(/|$)`, 'lib/*.ts is the lowest layer.', [
    'lib/index.ts',
  ]),
);
