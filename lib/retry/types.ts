/** Where one retried call stands. Operations, predicates and delay functions receive it. */
export interface RetryState {
  /** The number of the attempt that is running or has just failed. The first is 1. */
  readonly attempt: number;
  /** Milliseconds since the call began, on a monotonic clock. */
  readonly elapsedMs: number;
  /** The sum of the delays waited so far, in milliseconds. */
  readonly totalDelayMs: number;
  /** What the latest failed attempt threw. Undefined at first, and after a rejected result. */
  readonly lastError: unknown;
  /** The `signal` option, to hand on to the work. */
  readonly signal: AbortSignal | undefined;
}

/** One step of a retried call. A call that succeeds at once has no events. */
export interface RetryEvent {
  /**
   * - `retry`: an attempt failed, and another follows after `delayMs`.
   * - `success`: a later attempt succeeded.
   * - `error`: an attempt failed, and the policy has run out.
   * - `ignored`: the policy's filter does not accept the error.
   * - `abort`: the signal ended the call.
   */
  readonly type: 'retry' | 'success' | 'error' | 'ignored' | 'abort';
  /** The number of the attempt that has just ended. */
  readonly attempt: number;
  /** The latest error, or for `abort` the signal's reason. */
  readonly error: unknown;
  /** The result that `retryOnResult` rejected, if that is how the latest failure came about. */
  readonly result: unknown;
  /** Milliseconds until the next attempt; 0 unless `type` is `retry`. */
  readonly delayMs: number;
  /** Milliseconds since the call began. */
  readonly elapsedMs: number;
}
