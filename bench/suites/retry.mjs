import pRetry from 'p-retry';
import { load, race, report, showTimes } from '../harness.mjs';

/** @type {typeof import('offheap-arena/retry')} */
const { retry, RetryPolicy } = load('offheap-arena/retry');

const CALLS = 100_000;
const policy = RetryPolicy.exponentialBackoff({
  maxAttempts: 5,
  initialDelayMs: 100,
  maxDelayMs: 5000,
});

/** @param {(operation: () => Promise<number>) => Promise<number>} wrap */
const callsThrough = (wrap) => async () => {
  let sum = 0;
  for (let call = 0; call < CALLS; call++) sum += await wrap(async () => call);
  return sum;
};

for (const signal of [undefined, new AbortController().signal]) {
  const ours = { policy, signal };
  const theirs = { retries: 4, minTimeout: 100, maxTimeout: 5000, signal };
  const times = await race({
    retry: callsThrough((operation) => retry(operation, ours)),
    'p-retry': callsThrough((operation) => pRetry(operation, theirs)),
    'bare call': callsThrough((operation) => operation()),
  });
  report({
    work: `A retry that succeeds at once${signal ? ', with a signal' : ''}`,
    value: times['p-retry'] / times.retry,
    unit: 'x faster than p-retry',
    atLeast: 1,
    detail: showTimes(times, CALLS),
  });
}
