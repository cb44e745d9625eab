import { checkFunction, checkOptions, checkSignal } from '../checks';
import { invalidType } from '../errors';
import { RetryCounters } from './counters';
import { RetryPolicy } from './policy';
import type { RetryOptions } from './types';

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
