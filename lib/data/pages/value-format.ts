import type { Layout } from '../../layout/types';
import { fieldTypeOf } from '../../schema/field-types';
import { type RecordFormat, recordFormatOf } from '../../schema/format';
import { schema } from '../../schema/schema';
import type { NullableType, RecordType, VariableType } from '../../schema/types';

/** A schema, or any type that a field of one may have. */
export type ValueType = RecordType | Layout | VariableType | NullableType;

/** How a type's values are serialized. A lone value is stored as a record's only field, `value`. */
export interface ValueFormat {
  readonly format: RecordFormat;
  readonly isLone: boolean;
}

const known = new WeakMap<ValueType, ValueFormat>();

export function valueFormatOf(type: ValueType): ValueFormat {
  let found = known.get(type);
  if (found === undefined) {
    const isLone = type?.kind !== 'schema' && type?.kind !== 'struct';
    if (isLone) fieldTypeOf(type, 'type');
    const records = isLone ? schema({ value: type as VariableType }) : (type as RecordType);
    found = { format: recordFormatOf(records, 'type'), isLone };
    known.set(type, found);
  }
  return found;
}
