import { createRequire } from 'node:module';
import { join } from 'node:path';
import ts from 'typescript';

/**
 * The public names of the built package in `folder`, one to a line: each export, its members, and
 * the strings of a union. `value` marks what exists at run time.
 */
export function publicNames(folder) {
  const load = createRequire(join(folder, 'package.json'));
  const { name, exports } = load('./package.json');
  const entries = Object.entries(exports).filter(([, { types }]) => types);
  const files = entries.map(([, { types }]) => join(folder, types));
  const options = { module: ts.ModuleKind.Node16, lib: ['lib.es2022.d.ts'], types: [] };
  const program = ts.createProgram(files, options);
  const checker = program.getTypeChecker();

  const isPublic = ({ declarations: [node] = [] }) =>
    node !== undefined &&
    !program.isSourceFileDefaultLibrary(node.getSourceFile()) &&
    !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier);

  const membersOf = (type, separator) =>
    checker
      .getPropertiesOfType(type)
      .filter((member) => isPublic(member) && !/^(#|__@)/.test(member.name))
      .map((member) => separator + member.name);

  function namesOf(exported, path) {
    const isAlias = exported.flags & ts.SymbolFlags.Alias;
    const symbol = isAlias ? checker.getAliasedSymbol(exported) : exported;
    const declared = checker.getDeclaredTypeOfSymbol(symbol);
    const strings = (declared.isUnion() ? declared.types : []).filter((it) => it.isStringLiteral());
    const isValue = load(name + path.slice(1))[exported.name] !== undefined;
    return [
      '',
      ...membersOf(declared, '#'),
      ...strings.map(({ value }) => ` '${value}'`),
      ...(isValue ? [' value', ...membersOf(checker.getTypeOfSymbol(symbol), '.')] : []),
    ].map((suffix) => exported.name + suffix);
  }

  return entries.flatMap(([path], index) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(files[index]));
    const symbols = module ? checker.getExportsOfModule(module) : [];
    const names = symbols.flatMap((symbol) => namesOf(symbol, path));
    return [path, ...names.map((each) => `${path} ${each}`).sort()];
  });
}
