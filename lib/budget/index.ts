export type { MemoryHolder } from './budget';
export { MemoryManager } from './manager';
export type { MemoryOwner } from './owner-account';
export type { ResourceLease, ResourceOptions } from './shared-resources';
export type {
  ChildOptions,
  MemoryManagerOptions,
  MemoryManagerStats,
  ReserveChildOptions,
} from './types';
