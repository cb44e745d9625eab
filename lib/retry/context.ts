import { misuse } from '../errors';
import { readOptions, type RetryOptions } from './options';
import type { Failure, Schedule } from './schedule';
import { sleep, sleepSync } from './sleep';
import type { RetryEvent, RetryState } from './types';

/**
 * The state of one retried call: it asks the policy, waits, reports events and updates the
 * counters. `retry` makes one for each call; make your own to write the loop by hand.
 */
export class RetryContext<T = unknown> implements RetryState {
  readonly #options: RetryOptions<T>;
  readonly #startedAt = performance.now();
  #attempt = 1;
  #totalDelayMs = 0;
  #failure: Failure | undefined;
  #schedule: Schedule | undefined;
  #hasEnded = false;

  /**
   * Starts the clock, at attempt 1.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, or the signal's reason if it has already aborted.
   */
  constructor(options: RetryOptions<T>) {
    this.#options = readOptions(options);
    this.#stopIfAborted();
  }

  /** The number of the attempt that is running or has just failed. The first is 1. */
  get attempt(): number {
    return this.#attempt;
  }

  /** Milliseconds since this context was made, on a monotonic clock. */
  get elapsedMs(): number {
    // Timers can fire early, and fake ones may leave this clock alone.
    return Math.max(performance.now() - this.#startedAt, this.#totalDelayMs);
  }

  /** The sum of the delays waited so far, in milliseconds. */
  get totalDelayMs(): number {
    return this.#totalDelayMs;
  }

  /** What the latest failed attempt threw. Undefined at first, and after a rejected result. */
  get lastError(): unknown {
    return this.#failure?.threw ? this.#failure.error : undefined;
  }

  /** The `signal` option, to pass on to the work. */
  get signal(): AbortSignal | undefined {
    return this.#options.signal;
  }

  /**
   * Reports that this attempt threw `error`. Waits, then resolves to true if another should follow;
   * resolves to false at once if the policy gives up.
   * @throws The signal's reason, or `ERR_OFFHEAP_INVALID_ARGUMENT` if the call has ended.
   */
  retryAfterError(error: unknown): Promise<boolean> {
    return this.backOff({ threw: true, error });
  }

  /**
   * Reports that this attempt returned `result`. Resolves to true, after the policy's delay, if
   * `retryOnResult` rejects the result and another attempt should follow. Otherwise the call has
   * ended, and it resolves to false.
   * @throws The signal's reason, or `ERR_OFFHEAP_INVALID_ARGUMENT` if the call had already ended.
   */
  async retryAfterResult(result: T): Promise<boolean> {
    return !this.accept(result) && this.backOff({ threw: false, result });
  }

  /**
   * Reports that this attempt threw `error`, and returns whether another should follow. It blocks
   * the thread for the policy's delay.
   * @throws The signal's reason, or `ERR_OFFHEAP_INVALID_ARGUMENT` if the call has ended.
   */
  retryAfterErrorSync(error: unknown): boolean {
    return this.#backOffSync({ threw: true, error });
  }

  /**
   * Reports that this attempt returned `result`, and returns whether another should follow, because
   * `retryOnResult` rejects it. It blocks the thread for the policy's delay.
   * @throws The signal's reason, or `ERR_OFFHEAP_INVALID_ARGUMENT` if the call has ended.
   */
  retryAfterResultSync(result: T): boolean {
    return !this.accept(result) && this.#backOffSync({ threw: false, result });
  }

  /** @internal Ends the call as a success, unless `retryOnResult` rejects `result`. */
  accept(result: T): boolean {
    this.#checkRunning();
    try {
      if (this.#options.retryOnResult?.(result, this)) return false;
    } catch (error) {
      this.abandon(error);
    }
    this.#end('succeeded');
    if (this.#attempt > 1) this.#emit('success');
    return true;
  }

  /** @internal Waits out `failure` as the policy says, and tells whether an attempt follows. */
  async backOff(failure: Failure): Promise<boolean> {
    try {
      const event = this.#judge(failure);
      if (event === undefined) return false;
      await this.#options.onRetry?.(event);
      await sleep(event.delayMs, this.signal);
      return this.#advance(event);
    } catch (error) {
      this.abandon(error);
    }
  }

  /** @internal Ends the call as a failure, and throws `error`. */
  abandon(error: unknown): never {
    this.#end('failed');
    throw error;
  }

  #backOffSync(failure: Failure): boolean {
    try {
      const event = this.#judge(failure);
      if (event === undefined) return false;
      this.#options.onRetry?.(event);
      if (!this.signal?.aborted) sleepSync(event.delayMs);
      return this.#advance(event);
    } catch (error) {
      this.abandon(error);
    }
  }

  /** The `retry` event that `failure` leads to, or undefined if it ends the call. */
  #judge(failure: Failure): RetryEvent | undefined {
    this.#checkRunning();
    this.#failure = failure;
    this.#stopIfAborted();
    this.#schedule ??= this.#options.policy.start();
    const verdict = this.#schedule(failure, this);
    if (typeof verdict === 'number') return this.#emit('retry', verdict);
    this.#end('failed');
    this.#emit(verdict === 'ignored' ? 'ignored' : 'error');
    return undefined;
  }

  #advance({ delayMs }: RetryEvent): true {
    this.#stopIfAborted();
    this.#totalDelayMs += delayMs;
    this.#attempt++;
    return true;
  }

  #stopIfAborted(): void {
    const { signal } = this.#options;
    if (!signal?.aborted) return;
    this.#end('failed');
    this.#emit('abort');
    throw signal.reason;
  }

  #checkRunning(): void {
    if (this.#hasEnded) throw misuse('This call has ended; make a new RetryContext for the next');
  }

  #end(outcome: 'succeeded' | 'failed'): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    const { counters } = this.#options;
    if (counters) counters[`${outcome}${this.#attempt > 1 ? 'With' : 'Without'}Retry`]++;
  }

  #emit(type: RetryEvent['type'], delayMs = 0): RetryEvent {
    const event: RetryEvent = Object.freeze({
      type,
      attempt: this.#attempt,
      error: type === 'abort' ? (this.signal?.reason as unknown) : this.lastError,
      result: this.#failure?.threw === false ? this.#failure.result : undefined,
      delayMs,
      elapsedMs: this.elapsedMs,
    });
    this.#options.onEvent?.(event);
    return event;
  }
}
