// ESLint rules for the shape of lib/: no import cycle, even of types, and no crowded folder.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';

const MAX_FILES_IN_FOLDER = 15;

/** @type {Map<string, string[]>} */
const importsByFile = new Map();

/**
 * The source files that `text`, the contents of `file`, imports.
 * @param {string} file
 * @param {string} text
 */
function importsIn(file, text) {
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => join(dirname(file), fileName))
    .flatMap((path) => [`${path}.ts`, join(path, 'index.ts')].filter(existsSync).slice(0, 1));
}

/**
 * The chain of imports from `file` to `goal`, if there is one.
 * @param {string} file
 * @param {string} goal
 * @param {Set<string>} seen
 * @returns {string[] | undefined}
 */
function chainOf(file, goal, seen) {
  if (file === goal) return [goal];
  if (seen.has(file)) return undefined;
  seen.add(file);
  const imports = importsByFile.get(file) ?? importsIn(file, readFileSync(file, 'utf8'));
  importsByFile.set(file, imports);
  for (const next of imports) {
    const chain = chainOf(next, goal, seen);
    if (chain) return [file, ...chain];
  }
  return undefined;
}

/**
 * A rule that reports what `problemOf` returns for a whole file.
 * @param {(file: string, text: string) => string | undefined} problemOf
 * @returns {import('eslint').Rule.RuleModule}
 */
function fileRule(problemOf) {
  return {
    create: (context) => ({
      Program() {
        const message = problemOf(context.filename, context.sourceCode.text);
        if (message) context.report({ loc: { line: 1, column: 0 }, message });
      },
    }),
  };
}

export const rules = {
  'no-cycle': fileRule((file, text) => {
    const seen = new Set();
    const chain = importsIn(file, text)
      .map((next) => chainOf(next, file, seen))
      .find(Boolean);
    return chain && `Import cycle: ${chain.map((it) => relative(dirname(file), it)).join(' > ')}`;
  }),
  'max-files': fileRule((file) => {
    const count = readdirSync(dirname(file)).filter((name) => name.endsWith('.ts')).length;
    return count > MAX_FILES_IN_FOLDER ? `This folder has ${count} files; split it` : undefined;
  }),
};
