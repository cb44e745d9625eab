export { bytes, json, nullable, schema, utf8 } from '../schema';
export type { JsonType, NullableType, Schema, SchemaFields, VariableType } from '../schema';
export type {
  CollectionKey,
  CollectionOptions,
  CollectionStats,
  CollectionValue,
} from './base/options';
export * from './cache';
export type { SpillBufferOptions, SpillBufferSource } from './spill-buffer/options';
export { SpillBuffer, type SpillBufferStats } from './spill-buffer/spill-buffer';
export { type ArrayOptions, OffHeapArray } from './array/array';
export { OffHeapMap } from './table/map';
export { OffHeapSet } from './table/set';
export type {
  MapHandle,
  MapOptions,
  MapTypes,
  SetHandle,
  SetOptions,
  SetTypes,
} from './table/types';
