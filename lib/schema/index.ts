export { bytes, json, nullable, utf8 } from './field-types';
export { schema } from './schema';
export type {
  JsonType,
  KeyField,
  KeyOptions,
  NullableType,
  RecordType,
  Schema,
  SchemaFields,
  SortKey,
  VariableType,
} from './types';
