export * from './layout';
export * from './managed';
export * from './memory';
export * from './tracking';
export type { OffHeapError, OffHeapErrorCode } from './errors';
