// Writes docs/api-report.md from the built declarations, or with --check shows how it differs.
// It also fails for a public name with no TSDoc.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import ts from 'typescript';
import { root } from './run.js';

/** @type {{ name: string, exports: Record<string, { types?: string }> }} */
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const entries = Object.entries(manifest.exports).flatMap(([path, { types }]) =>
  types ? [{ specifier: manifest.name + path.slice(1), file: join(root, types) }] : [],
);
const program = ts.createProgram(
  entries.map(({ file }) => file),
  { module: ts.ModuleKind.Node16, types: [] },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

/** @param {ts.Symbol} symbol */
const original = (symbol) =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

/**
 * The top-level statements of this package that declare `symbol`.
 * @param {ts.Symbol} symbol
 */
function statementsOf(symbol) {
  return (symbol.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => resolve(node.getSourceFile().fileName).startsWith(join(root, 'dist') + sep))
    .filter((node) => !ts.isSourceFile(node) && ts.isSourceFile(node.parent));
}

/**
 * Prints a declaration without its comments and its private members, which can change freely.
 * @param {ts.Node} node
 */
function print(node) {
  return printer
    .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
    .replace(/^(export )?(declare )?/, '')
    .replace(/^ +(#private|private (?!constructor)).*\n/gm, '')
    .replace(/import\("[^"]*"\)\./g, '');
}

/**
 * @param {string} title
 * @param {ts.Symbol[]} symbols
 */
function section(title, symbols) {
  const declarations = symbols
    .toSorted((a, b) => (a.name < b.name ? -1 : 1))
    .map((symbol) => {
      const text = statementsOf(original(symbol)).map(print).join('\n');
      if (text === '') throw new Error(`${title} exports ${symbol.name}, but does not declare it`);
      return original(symbol).name === symbol.name ? text : `// As ${symbol.name}:\n${text}`;
    });
  const body =
    symbols.length > 0 ? `\`\`\`ts\n${declarations.join('\n\n')}\n\`\`\`` : 'No exports.';
  return `## ${title}\n\n${body}\n`;
}

/**
 * What the declarations of `exported` mention, directly or not, that no entry point exports.
 * @param {ts.Symbol[]} exported
 */
function reachableFrom(exported) {
  const seen = new Set(exported);
  /** @param {ts.Node} node */
  function visit(node) {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol && statementsOf(original(symbol)).length > 0) seen.add(original(symbol));
    ts.forEachChild(node, visit);
  }
  for (const symbol of seen) statementsOf(symbol).forEach(visit);
  return [...seen].filter((symbol) => !exported.includes(symbol));
}

/**
 * The names of `symbol` and of its public members, for those whose hover would show no contract.
 * @param {ts.Symbol} symbol
 */
function undocumentedIn(symbol) {
  const members = [...(symbol.members?.values() ?? []), ...(symbol.exports?.values() ?? [])].filter(
    ({ declarations: [node] = [] }) =>
      node !== undefined &&
      !ts.isTypeParameterDeclaration(node) &&
      !ts.isConstructorDeclaration(node) &&
      !/^(#private|private |protected )/.test(node.getText()),
  );
  /** @param {ts.Symbol} it */
  const isBare = (it) => it.getDocumentationComment(checker).length === 0;
  const names = members.filter(isBare).map((it) => `${symbol.name}.${checker.symbolToString(it)}`);
  return isBare(symbol) ? [symbol.name, ...names] : names;
}

const modules = entries.map(({ specifier, file }) => {
  const source = program.getSourceFile(file);
  if (!source) throw new Error(`${specifier} has no declarations at ${file}`);
  const module = checker.getSymbolAtLocation(source);
  return { specifier, symbols: module ? checker.getExportsOfModule(module) : [] };
});
const report = [
  '# Public API\n',
  'Every exported declaration. `npm run api-report` writes this page, and CI fails if it is stale.\n',
  ...modules.map(({ specifier, symbols }) => section(specifier, symbols)),
  section(
    'Mentioned above, but not exported',
    reachableFrom(modules.flatMap(({ symbols }) => symbols.map(original))),
  ),
].join('\n');

const undocumented = modules.flatMap(({ symbols }) =>
  symbols.map(original).flatMap(undocumentedIn),
);
if (undocumented.length > 0) {
  console.error(`These have no TSDoc: ${[...new Set(undocumented)].join(', ')}`);
  process.exitCode = 1;
}

const file = join(root, 'docs/api-report.md');
if (!process.argv.includes('--check')) {
  writeFileSync(file, report);
} else if (readFileSync(file, 'utf8') !== report) {
  spawnSync('diff', ['-u', file, '-'], { input: report, stdio: ['pipe', 'inherit', 'inherit'] });
  console.error(
    'The public API has changed. If that is meant, run `npm run api-report` and commit.',
  );
  process.exitCode = 1;
}
