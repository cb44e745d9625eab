import { checkFunction, checkOptions, checkSignal } from '../checks';
import { invalidType } from '../errors';
import { RetryCounters } from './counters';
import { RetryPolicy } from './policy';
import type { RetryEvent, RetryState } from './types';

/** How to retry work that returns a `T`. An error thrown by one of these functions ends the call. */
export interface RetryOptions<T = unknown> {
  /** Decides whether to try again, and how long to wait first. */
  policy: RetryPolicy;
  /** Ends a wait at once and starts no further attempt: the call fails with the signal's reason. */
  signal?: AbortSignal;
  /** Makes a result count as a failure. When the policy runs out, the last result is returned. */
  retryOnResult?: (result: T, state: RetryState) => boolean;
  /** Runs before each wait. The asynchronous forms await what it returns. */
  onRetry?: (event: RetryEvent) => unknown;
  /** Receives every event. */
  onEvent?: (event: RetryEvent) => void;
  /** Counts how the call ends. Many calls can share one. */
  counters?: RetryCounters;
}

const NAMES = ['policy', 'signal', 'retryOnResult', 'onRetry', 'onEvent', 'counters'];

/** Checks the options and copies them, so that a later change to the object has no effect. */
export function readOptions<T>(options: RetryOptions<T>): RetryOptions<T> {
  checkOptions(options, NAMES);
  const { policy, signal, retryOnResult, onRetry, onEvent, counters } = options;
  RetryPolicy.check('policy', policy);
  checkSignal(signal);
  if (retryOnResult !== undefined) checkFunction('retryOnResult', retryOnResult);
  if (onRetry !== undefined) checkFunction('onRetry', onRetry);
  if (onEvent !== undefined) checkFunction('onEvent', onEvent);
  if (counters !== undefined && !(counters instanceof RetryCounters)) {
    throw invalidType('counters', 'a RetryCounters', counters);
  }
  return { policy, signal, retryOnResult, onRetry, onEvent, counters };
}
