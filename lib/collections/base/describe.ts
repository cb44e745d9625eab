import { inspect, type InspectOptions } from 'node:util';

/**
 * Has `console.log` print each instance of `Class` as its name and the fields that `fieldsOf`
 * returns, without those that are undefined. Call it from a static block, to reach private fields.
 */
export function describeAs<Instance extends object>(
  Class: { readonly name: string; readonly prototype: Instance },
  fieldsOf: (instance: Instance) => Record<string, unknown>,
): void {
  function describe(this: Instance, depth: number, options: InspectOptions): string {
    if (depth < 0) return `[${Class.name}]`;
    const fields = Object.entries(fieldsOf(this)).filter(([, value]) => value !== undefined);
    return `${Class.name} ${inspect(Object.fromEntries(fields), options)}`;
  }
  Object.defineProperty(Class.prototype, inspect.custom, { value: describe, configurable: true });
}
