import { compile } from '../layout/codec/compile';
import type { Scope } from '../memory/lifetime/scope';
import { calls, checkCallable, PLAIN_CALL } from './call';
import type { KoffiFunction } from './koffi';
import type { Plan } from './signature';

/** @internal A described function. */
export interface Target {
  readonly plan: Plan;
  readonly scope: Scope;
  readonly native: KoffiFunction;
}

type Caller = (...values: unknown[]) => unknown;

/**
 * A caller that allocates nothing, for a function of only numbers, booleans and strings. It leaves
 * a wrong number of arguments to `general`. Returns undefined if `general` must make every call.
 */
export function plainCaller({ plan, scope, native }: Target, general: Caller): Caller | undefined {
  const { parameters, result } = plan;
  const isPlain = [...parameters, result].every((recipe) => !recipe || recipe.isPlain);
  if (!isPlain || plan.errno || plan.variadicFrom !== undefined) return undefined;

  const names = parameters.map((_, index) => `a${index}`);
  const converters = parameters.map((recipe, index) => [`a${index}ToC`, recipe.toC] as const);
  const fromC = result?.fromC ?? (() => undefined);
  return compile<Caller>(
    {
      calls,
      checkCallable,
      PLAIN_CALL,
      scope,
      native,
      general,
      fromC,
      ...Object.fromEntries(converters),
    },
    `return function (${names.join(', ')}) {
      if (arguments.length !== ${names.length}) return general(...arguments);
      const outer = calls.current;
      let result, call;
      checkCallable(scope);
      scope.pin();
      calls.current = PLAIN_CALL;
      try {
        result = native(${names.map((name) => `${name}ToC(${name})`).join(', ')});
      } finally {
        call = calls.current;
        calls.current = outer;
        scope.unpin();
      }
      if (call !== PLAIN_CALL) call.throwIfFailed();
      return fromC(result);
    };`,
  );
}
