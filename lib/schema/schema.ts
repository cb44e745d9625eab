import { show } from '../errors';
import { fieldEntriesOf, struct } from '../layout/composites';
import type { LayoutFields, StructLayout } from '../layout/types';
import { arrange } from './columns';
import { fieldTypeOf } from './field-types';
import { registerSchema } from './format';
import type { InputOf, RecordOf, Schema, SchemaFields } from './types';

/**
 * Describes records by their fields, each a layout, `utf8`, `bytes` or `nullable(...)`. A write
 * needs every field that is not nullable, and ignores other properties. If all fields are layouts
 * the result is their `struct`.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, also for a field named `__proto__` or like an index.
 */
export function schema<Fields extends LayoutFields>(fields: Fields): StructLayout<Fields>;
export function schema<Fields extends SchemaFields>(
  fields: Fields,
): Schema<RecordOf<Fields>, InputOf<Fields>>;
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
  const result = Object.freeze({ kind: 'schema', byteSize: layout?.byteSize, layout });
  registerSchema(result, arrangement);
  return result;
}
