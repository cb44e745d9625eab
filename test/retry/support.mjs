import { retry } from 'offheap-arena/retry';
import { afterEach, beforeEach, vi } from 'vitest';

export function useFakeClock() {
  beforeEach(() => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  });
  afterEach(() => {
    vi.useRealTimers();
    vi.restoreAllMocks();
  });
}

/** Runs the fake clock until `promise` settles, and gives `{ value }` or `{ error }`. */
export async function settle(promise) {
  let outcome;
  promise.then(
    (value) => (outcome = { value }),
    (error) => (outcome = { error }),
  );
  while (!outcome) {
    await new Promise(setImmediate);
    vi.advanceTimersToNextTimer();
  }
  return outcome;
}

/** An operation that throws each of `errors` in turn, and then returns 'ok'. */
export const failing =
  (errors) =>
  ({ attempt }) => {
    if (attempt > errors.length) return 'ok';
    throw errors[attempt - 1];
  };

/** The delays that `policy` chooses when `errors` are thrown in turn. */
export async function delaysOf(policy, errors = Array(50).fill('failure')) {
  const delays = [];
  await settle(retry(failing(errors), { policy, onRetry: ({ delayMs }) => delays.push(delayMs) }));
  return delays;
}
