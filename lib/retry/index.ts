export { RetryContext } from './context';
export { RetryCounters } from './counters';
export { retryFold, type FoldOutcome } from './fold';
export { retry, retryable, retrySync } from './loop';
export { RetryPolicy, type ExponentialBackoffOptions } from './policy';
export { isTransientError } from './transient';
export type { RetryEvent, RetryState } from './types';
export type { RetryOptions } from './options';
