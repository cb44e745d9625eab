export type { OffHeapError, OffHeapErrorCode } from './errors';
export * from './layout';
