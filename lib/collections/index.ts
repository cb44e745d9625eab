export { bytes, json, nullable, schema, utf8 } from '../schema';
export type { JsonType, NullableType, Schema, SchemaFields, VariableType } from '../schema';
export type {
  CollectionKey,
  CollectionOptions,
  CollectionStats,
  CollectionValue,
} from './base/options';
export type { SpillBufferOptions, SpillBufferSource } from './spill-buffer/options';
export { SpillBuffer, type SpillBufferStats } from './spill-buffer/spill-buffer';
