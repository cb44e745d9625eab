export { OffHeapCache } from './cache';
export type {
  CacheFetchOptions,
  CacheFileOptions,
  CacheHandle,
  CacheOptions,
  CacheStats,
  CacheTypes,
} from './types';
