export type { MemoryOwner } from './holdings';
export type { MemoryHolder } from './ledger';
export { MemoryManager, type MemoryManagerOptions, type WaitOptions } from './manager';
export { type AcquireOptions, MemorySegmentPool, type PoolStats } from './pool';
export type { PoolOptions } from './pool-options';
export type { PoolHandle } from './shared-lender';
export type { ResourceLease, ResourceOptions } from './shared-resources';
