export * from './budget';
export * from './layout';
export * from './memory';
export * from './pool';
export * from './tracking';
export type { OffHeapError, OffHeapErrorCode } from './errors';
export type { WaitOptions } from './wait-queue';
