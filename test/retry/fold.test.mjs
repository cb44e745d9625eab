import { RetryCounters, retryFold, RetryPolicy } from 'offheap-arena/retry';
import { expect, test } from 'vitest';

const policy = RetryPolicy.immediate({ maxAttempts: 3 });

const sendOne = async ([head, ...rest]) =>
  rest.length === 0
    ? { ok: true, value: head }
    : { ok: false, input: rest, error: `after ${head}` };

test('each failed attempt hands its input to the next', async () => {
  const counters = new RetryCounters();
  expect(await retryFold([1, 2, 3], sendOne, { policy, counters })).toEqual({ ok: true, value: 3 });
  expect(counters.succeededWithRetry).toBe(1);
});

test('giving up reports the last input and error', async () => {
  const outcome = await retryFold([1, 2, 3, 4, 5], sendOne, { policy });
  expect(outcome).toEqual({ ok: false, input: [4, 5], error: 'after 3' });
});

test('the policy filters the errors that attempts return', async () => {
  const options = { policy: policy.filterEach((error) => error !== 'after 2') };
  expect(await retryFold([1, 2, 3], sendOne, options)).toMatchObject({ ok: false, input: [3] });
});

test('an attempt that throws leaves the input as it was', async () => {
  const operation = (input, { attempt }) =>
    attempt === 1 ? sendOne(input) : Promise.reject('down');
  const outcome = await retryFold([1, 2, 3], operation, { policy });
  expect(outcome).toEqual({ ok: false, input: [2, 3], error: 'down' });
});

test('an abort reports the input that is left', async () => {
  const controller = new AbortController();
  const options = { policy, signal: controller.signal, onRetry: () => controller.abort('stop') };
  expect(await retryFold([1, 2], sendOne, options)).toEqual({
    ok: false,
    input: [2],
    error: 'stop',
  });
  expect(await retryFold([7], sendOne, options)).toEqual({ ok: false, input: [7], error: 'stop' });
});

test.each([undefined, null, 5, {}, { ok: false }])('the outcome %j is refused', async (outcome) => {
  const call = retryFold(1, () => outcome, { policy });
  await expect(call).rejects.toThrowCode('INVALID_ARGUMENT', /ok: true/);
});

test.each([undefined, {}, { policy, retryOnResult: () => true }])(
  'the options %j are refused',
  (options) => expect(retryFold([1], sendOne, options)).rejects.toThrowCode('INVALID_ARGUMENT'),
);
