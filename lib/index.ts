export type { OffHeapError, OffHeapErrorCode } from './errors';
export * from './layout';
export * from './memory';
export * from './tracking';
