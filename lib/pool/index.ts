export type { PoolOptions } from './options';
export { type AcquireOptions, MemorySegmentPool, type PoolStats } from './pool';
export type { PoolHandle } from './shared-pool';
