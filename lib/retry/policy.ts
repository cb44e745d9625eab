import { checkFunction, checkOptions, invalidNumber } from '../checks';
import { invalidType, misuse } from '../errors';
import { exponential, filtered, firstWilling, limited, until, type Schedule } from './schedule';
import type { RetryState } from './types';

/** The options of `RetryPolicy.exponentialBackoff`. */
export interface ExponentialBackoffOptions {
  /** Attempts in all, the first included: an integer from 1, or `Infinity`. */
  maxAttempts: number;
  /** The first delay, in milliseconds. */
  initialDelayMs: number;
  /** No delay is longer, jitter included. At least `initialDelayMs`; `Infinity` for no cap. */
  maxDelayMs: number;
  /** What each delay is multiplied by to get the next, from 1. Default 2. */
  factor?: number;
  /** How far a delay may stray either way at random, as a fraction from 0 to 1. Default 0. */
  jitter?: number;
}

/**
 * Decides whether a failed attempt is followed by another, and after how long. A policy is
 * immutable, so any number of calls can share it. It retries every error unless it is filtered.
 *
 * Each factory and method throws `ERR_OFFHEAP_INVALID_ARGUMENT` for an argument out of range.
 */
export class RetryPolicy {
  readonly #start: () => Schedule;

  private constructor(start: () => Schedule) {
    if (typeof start !== 'function') {
      throw misuse('Make a RetryPolicy with a factory, such as RetryPolicy.exponentialBackoff()');
    }
    this.#start = start;
    Object.freeze(this);
  }

  /** One attempt, and no retry. */
  static none(): RetryPolicy {
    return RetryPolicy.immediate({ maxAttempts: 1 });
  }

  /** Up to `maxAttempts` attempts, the first included, with a turn of the event loop between. */
  static immediate(options: { maxAttempts: number }): RetryPolicy {
    checkOptions(options, ['maxAttempts']);
    return RetryPolicy.fixedDelay({ maxAttempts: options.maxAttempts, delayMs: 0 });
  }

  /** Up to `maxAttempts` attempts, the first included, with `delayMs` milliseconds between. */
  static fixedDelay(options: { maxAttempts: number; delayMs: number }): RetryPolicy {
    checkOptions(options, ['maxAttempts', 'delayMs']);
    const { maxAttempts, delayMs } = options;
    checkFinite('delayMs', delayMs);
    return RetryPolicy.#upTo(maxAttempts, () => () => delayMs);
  }

  /** Delays that grow by `factor` from `initialDelayMs` to `maxDelayMs`. */
  static exponentialBackoff(options: ExponentialBackoffOptions): RetryPolicy {
    checkOptions(options, ['maxAttempts', 'initialDelayMs', 'maxDelayMs', 'factor', 'jitter']);
    const { maxAttempts, initialDelayMs, maxDelayMs, factor = 2, jitter = 0 } = options;
    checkFinite('initialDelayMs', initialDelayMs);
    if (maxDelayMs !== Infinity) checkFinite('maxDelayMs', maxDelayMs, initialDelayMs);
    checkFinite('factor', factor, 1);
    checkFinite('jitter', jitter, 0, 1);
    return RetryPolicy.#upTo(maxAttempts, () =>
      exponential(initialDelayMs, maxDelayMs, factor, jitter),
    );
  }

  /**
   * Asks `delayMs` after each failure for the milliseconds to wait; `undefined` gives up. Any
   * answer but those ends the call with `ERR_OFFHEAP_INVALID_ARGUMENT`.
   */
  static custom(options: {
    maxAttempts: number;
    delayMs: (state: RetryState) => number | undefined;
  }): RetryPolicy {
    checkOptions(options, ['maxAttempts', 'delayMs']);
    const { maxAttempts, delayMs } = options;
    checkFunction('delayMs', delayMs);
    return RetryPolicy.#upTo(maxAttempts, () => (_failure, state) => {
      const answer = delayMs(state);
      if (answer === undefined) return 'exhausted';
      checkFinite('The result of delayMs()', answer);
      return answer;
    });
  }

  /**
   * Passes each failure to the first of `policies` that is willing to retry it. Each counts only
   * the retries that it granted, so different kinds of error can have different allowances.
   */
  static combine(...policies: RetryPolicy[]): RetryPolicy {
    if (policies.length === 0) throw misuse('combine() needs at least one policy');
    policies.forEach((policy, index) => RetryPolicy.check(`policies[${index}]`, policy));
    return new RetryPolicy(() => firstWilling(policies.map((policy) => policy.#start())));
  }

  /** Retries only if `predicate` accepts the first error. Later errors are not tested. */
  filter(predicate: (error: unknown, state: RetryState) => boolean): RetryPolicy {
    checkFunction('predicate', predicate);
    return new RetryPolicy(() => filtered(this.#start(), predicate, 'first'));
  }

  /** Stops at any error that `predicate` does not accept. Rejected results are not tested. */
  filterEach(predicate: (error: unknown, state: RetryState) => boolean): RetryPolicy {
    checkFunction('predicate', predicate);
    return new RetryPolicy(() => filtered(this.#start(), predicate, 'each'));
  }

  /**
   * Allows at most `maxAttempts` attempts, the first included. A function is read once for each
   * call, at its first failure, so a setting can change while the policy is in use.
   */
  limit(maxAttempts: number | (() => number)): RetryPolicy {
    if (typeof maxAttempts !== 'function') return RetryPolicy.#upTo(maxAttempts, this.#start);
    return new RetryPolicy(() => this.limit(checkAttempts(maxAttempts())).#start());
  }

  /**
   * Waits no later than `deadlineMs` milliseconds after the call began. A delay that would pass
   * the deadline is cut short for one last attempt. A running attempt is not interrupted.
   */
  withDeadline(deadlineMs: number): RetryPolicy {
    checkFinite('deadlineMs', deadlineMs);
    return new RetryPolicy(() => until(this.#start(), deadlineMs));
  }

  /** @internal */
  static check(name: string, value: unknown): void {
    if (typeof value !== 'object' || value === null || !(#start in value)) {
      throw invalidType(name, 'a RetryPolicy', value);
    }
  }

  /** @internal */
  start(): Schedule {
    return this.#start();
  }

  static #upTo(maxAttempts: number, start: () => Schedule): RetryPolicy {
    checkAttempts(maxAttempts);
    return new RetryPolicy(() => limited(start(), maxAttempts));
  }
}

function checkAttempts(value: number): number {
  if (value === Infinity || (Number.isInteger(value) && value >= 1)) return value;
  const expected = 'an integer of at least 1 (it counts the first attempt), or Infinity';
  throw invalidNumber('maxAttempts', expected, value);
}

function checkFinite(name: string, value: number, min = 0, max = Number.MAX_SAFE_INTEGER): void {
  if (typeof value === 'number' && value >= min && value <= max) return;
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  throw invalidNumber(name, `a finite number ${range}`, value);
}
