export { bytes, nullable, utf8 } from './field-types';
export { schema } from './schema';
export type {
  KeyField,
  KeyOptions,
  NullableType,
  RecordType,
  Schema,
  SchemaFields,
  SortKey,
  VariableType,
} from './types';
