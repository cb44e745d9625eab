import { checkFunction } from '../checks';
import { misuse } from '../errors';
import { RetryContext } from './context';
import { readOptions, type RetryOptions } from './options';
import type { RetryState } from './types';

/**
 * Calls `operation` until it succeeds or the policy gives up, and resolves to its result.
 * An attempt that is running when the signal aborts is awaited, and its success still counts.
 * @throws The last error itself, the signal's reason, or `ERR_OFFHEAP_INVALID_ARGUMENT`.
 */
export async function retry<T>(
  operation: (state: RetryState) => T | PromiseLike<T>,
  options: RetryOptions<T>,
): Promise<T> {
  checkFunction('operation', operation);
  const context = new RetryContext(options);
  for (;;) {
    let result: T;
    try {
      result = await operation(context);
    } catch (error) {
      if (await context.retryAfterError(error)) continue;
      throw error;
    }
    if (context.accept(result) || !(await context.backOff({ threw: false, result }))) return result;
  }
}

/**
 * Calls a synchronous `operation` until it succeeds or the policy gives up, and returns its result.
 * Its waits block the thread, so no timer can abort them.
 * @throws The last error itself, the signal's reason, or `ERR_OFFHEAP_INVALID_ARGUMENT`, also if
 * `operation` returns a promise.
 */
export function retrySync<T>(operation: (state: RetryState) => T, options: RetryOptions<T>): T {
  checkFunction('operation', operation);
  const context = new RetryContext(options);
  for (;;) {
    let result: T;
    try {
      result = operation(context);
    } catch (error) {
      if (context.retryAfterErrorSync(error)) continue;
      throw error;
    }
    if (typeof (result as Partial<PromiseLike<T>> | undefined)?.then === 'function') {
      context.abandon(misuse('The operation returned a promise; use retry(), not retrySync()'));
    }
    if (!context.retryAfterResultSync(result)) return result;
  }
}

/**
 * Wraps `fn` so that each call of it runs under `retry`, with the caller's `this` and arguments.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` now, and not at the first call, for bad options.
 */
export function retryable<This, Args extends unknown[], T>(
  fn: (this: This, ...args: Args) => T | PromiseLike<T>,
  options: RetryOptions<T>,
): (this: This, ...args: Args) => Promise<T> {
  checkFunction('fn', fn);
  const checked = readOptions(options);
  function wrapper(this: This, ...args: Args): Promise<T> {
    return retry(() => fn.apply(this, args), checked);
  }
  return Object.defineProperties(wrapper, {
    name: { value: fn.name },
    length: { value: fn.length },
  });
}
