import type { RetryState } from './types';

/** An attempt that threw, or one whose result `retryOnResult` rejected. */
export type Failure =
  | { readonly threw: true; readonly error: unknown }
  | { readonly threw: false; readonly result: unknown };

/** Milliseconds to wait before the next attempt, or the reason why there is none. */
export type Verdict = number | 'exhausted' | 'ignored';

/** A policy at work on one call. It is asked once for each failure, and keeps its own count. */
export type Schedule = (failure: Failure, state: RetryState) => Verdict;

type ErrorPredicate = (error: unknown, state: RetryState) => boolean;

export function exponential(
  initialMs: number,
  maxMs: number,
  factor: number,
  jitter: number,
): Schedule {
  let nextMs = initialMs;
  return () => {
    // Drawing from the range below the cap, and not capping the draw, keeps delays spread there.
    const lowMs = nextMs * (1 - jitter);
    const highMs = Math.min(nextMs * (1 + jitter), maxMs);
    nextMs = Math.min(nextMs * factor, maxMs, Number.MAX_SAFE_INTEGER);
    return lowMs + (highMs - lowMs) * Math.random();
  };
}

export function limited(inner: Schedule, maxAttempts: number): Schedule {
  let retriesLeft = maxAttempts - 1;
  return (failure, state) => {
    if (retriesLeft <= 0) return 'exhausted';
    const verdict = inner(failure, state);
    if (typeof verdict === 'number') retriesLeft--;
    return verdict;
  };
}

export function until(inner: Schedule, deadlineMs: number): Schedule {
  let isOver = false;
  return (failure, state) => {
    const leftMs = deadlineMs - state.elapsedMs;
    if (isOver || leftMs <= 0) return 'exhausted';
    const verdict = inner(failure, state);
    if (typeof verdict !== 'number' || verdict < leftMs) return verdict;
    // A timer can fire a little early, so the clock alone would allow a burst of last attempts.
    isOver = true;
    return leftMs;
  };
}

export function filtered(
  inner: Schedule,
  accepts: ErrorPredicate,
  tests: 'first' | 'each',
): Schedule {
  let isTesting = true;
  return (failure, state) => {
    if (isTesting && failure.threw) {
      if (!accepts(failure.error, state)) return 'ignored';
      isTesting = tests === 'each';
    }
    return inner(failure, state);
  };
}

export function firstWilling(schedules: readonly Schedule[]): Schedule {
  return (failure, state) => {
    let refusal: Verdict = 'ignored';
    for (const schedule of schedules) {
      const verdict = schedule(failure, state);
      if (typeof verdict === 'number') return verdict;
      if (verdict === 'exhausted') refusal = verdict;
    }
    return refusal;
  };
}
