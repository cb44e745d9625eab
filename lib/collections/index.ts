export { bytes, json, nullable, schema, utf8 } from '../schema';
export type { JsonType, NullableType, Schema, SchemaFields, VariableType } from '../schema';
export type {
  CollectionKey,
  CollectionOptions,
  CollectionStats,
  CollectionValue,
} from './base/options';
