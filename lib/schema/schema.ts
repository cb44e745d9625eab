import { show } from '../errors';
import { fieldEntriesOf, struct } from '../layout/composites';
import type { LayoutFields, StructLayout } from '../layout/types';
import { arrange } from './columns';
import { fieldTypeOf, finishType, showFieldType } from './field-types';
import { registerSchema } from './format';
import type { InputOf, RecordOf, Schema, SchemaFields } from './types';

/**
 * Describes records whose fields are all layouts. The result is their `struct`. A write needs every
 * field, and ignores other properties.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, also for a field named `__proto__` or like an index.
 */
export function schema<Fields extends LayoutFields>(fields: Fields): StructLayout<Fields>;
/**
 * Describes records by their fields, each a layout, `utf8`, `bytes`, `json` or `nullable(...)`. A
 * write takes an object with every field that is not nullable, and ignores other properties.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, also for a field named `__proto__` or like an index.
 * @example
 * const Trip = schema({ id: u32, city: utf8, fare: nullable(f64) });
 */
export function schema<Fields extends SchemaFields>(
  fields: Fields,
): Schema<RecordOf<Fields>, InputOf<Fields>, Fields>;
export function schema(fields: SchemaFields): unknown {
  const entries = fieldEntriesOf(fields);
  const types = entries.map(
    ([name, type]) => [name, fieldTypeOf(type, `Field ${show(name)}`)] as const,
  );
  if (types.every(([, type]) => type.layout !== undefined && !type.isNullable)) {
    return struct(Object.fromEntries(entries) as LayoutFields);
  }
  const arrangement = arrange(types);
  const { layout } = arrangement;
  const shown = types.map(([name, type]) => `${name}: ${showFieldType(type, String)}`);
  const own = Object.freeze(Object.fromEntries(entries));
  const result = finishType(
    { kind: 'schema', fields: own, byteSize: layout?.byteSize, layout },
    `schema({ ${shown.join(', ')} })`,
  );
  registerSchema(result, arrangement);
  return result;
}
