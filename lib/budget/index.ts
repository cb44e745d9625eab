export type { MemoryHolder } from './budget';
export { MemoryManager, type MemoryManagerOptions } from './manager';
export type { MemoryOwner } from './owner-account';
export type { ResourceLease, ResourceOptions } from './shared-resources';
