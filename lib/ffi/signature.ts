import { checkBoolean, checkOptions } from '../checks';
import { invalidType, misuse, showBytes, unsupported } from '../errors';
import { MAX_BY_VALUE_BYTE_SIZE } from './by-value';
import { koffi } from './koffi';
import { type Recipe, recipeOf } from './recipes';
import type { Signature } from './types';

/** A signature, checked once and turned into recipes. */
export interface Plan {
  readonly name: string;
  /** The fixed parameters, then the variadic ones. */
  readonly parameters: readonly Recipe[];
  /** How many parameters come before the `...`; undefined if there is none. */
  readonly variadicFrom: number | undefined;
  readonly result: Recipe | undefined;
  readonly errno: boolean;
  readonly prototype: object;
}

/** koffi takes 64 arguments: one may be the completion, and a variadic value counts twice. */
const MAX_KOFFI_ARGUMENTS = 63;

/** koffi never frees a prototype, so equal ones are shared. */
const prototypes = new Map<string, object>();

/** `keys` are the properties that the signature may have. */
export function planOf(name: string, signature: Signature, keys: readonly string[]): Plan {
  checkOptions(signature, keys);
  const { parameters = [], variadic, result: resultType, errno = false } = signature;
  checkBoolean('errno', errno);
  const fixed = listOf('parameters', parameters).map((type, index) =>
    recipeOf(type, `Argument ${index + 1} of ${name}`),
  );
  const isVariadic = variadic !== undefined;
  const extra = listOf('variadic', isVariadic ? variadic : []).map((type, index) =>
    recipeOf(type, `Argument ${fixed.length + index + 1} of ${name}`, true),
  );
  const result =
    resultType === undefined ? undefined : recipeOf(resultType, `The result of ${name}`);

  if (isVariadic && fixed.length === 0) throw misuse(`${name} needs a parameter before its '...'`);
  if (fixed.length + 2 * extra.length > MAX_KOFFI_ARGUMENTS) {
    const most = `${MAX_KOFFI_ARGUMENTS}, counting variadic ones twice`;
    throw unsupported(`${name} has too many parameters; the most is ${most}`);
  }
  const copied = [...fixed, ...extra, result].reduce(
    (sum, recipe) => sum + (recipe?.byValue?.layout.byteSize ?? 0),
    0,
  );
  if (copied > MAX_BY_VALUE_BYTE_SIZE) {
    const most = showBytes(MAX_BY_VALUE_BYTE_SIZE);
    throw unsupported(`${name} passes ${showBytes(copied)} by value; the most is ${most}`);
  }

  return {
    name,
    parameters: [...fixed, ...extra],
    variadicFrom: isVariadic ? fixed.length : undefined,
    result,
    errno,
    prototype: prototypeOf(result, fixed, isVariadic),
  };
}

function listOf(name: string, types: unknown): unknown[] {
  if (!Array.isArray(types)) throw invalidType(name, 'an array of layouts', types);
  return Array.from<unknown>(types);
}

function prototypeOf(result: Recipe | undefined, fixed: Recipe[], isVariadic: boolean): object {
  const ellipsis = isVariadic ? ['...'] : [];
  const key = [result?.key, ...fixed.map((recipe) => recipe.key), ...ellipsis].join(';');
  let prototype = prototypes.get(key);
  if (prototype === undefined) {
    const types = [...fixed.map((recipe) => recipe.type), ...ellipsis];
    prototype = koffi.proto(result?.type ?? 'void', types);
    prototypes.set(key, prototype);
  }
  return prototype;
}
