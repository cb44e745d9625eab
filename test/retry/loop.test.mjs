import { getEventListeners } from 'node:events';
import {
  retry,
  retryable,
  RetryContext,
  RetryCounters,
  RetryPolicy,
  retrySync,
} from 'offheap-arena/retry';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { inChild } from '../support/child.mjs';
import { failing, settle, useFakeClock } from './support.mjs';

useFakeClock();

const policy = RetryPolicy.fixedDelay({ maxAttempts: 3, delayMs: 100 });
const [first, second, third] = ['first', 'second', 'third'].map((text) => new Error(text));

async function byHand(operation, options) {
  const context = new RetryContext(options);
  for (;;) {
    const { value, error, threw } = attempt(operation, context);
    if (await (threw ? context.retryAfterError(error) : context.retryAfterResult(value))) continue;
    if (threw) throw error;
    return value;
  }
}

function attempt(operation, context) {
  try {
    return { value: operation(context) };
  } catch (error) {
    return { error, threw: true };
  }
}

describe.each([
  ['retry', (operation, options) => retry(async (state) => operation(state), options)],
  ['retrySync', async (operation, options) => retrySync(operation, options)],
  ['a hand-written loop', byHand],
])('%s', (_name, form) => {
  beforeEach(() => {
    vi.spyOn(Atomics, 'wait').mockImplementation((_array, _index, _value, ms) => {
      vi.advanceTimersByTime(ms);
    });
  });

  /** Runs a call to its end, and tells all that could be seen of it. */
  async function observe(operation, options) {
    const events = [];
    const counters = new RetryCounters();
    const start = performance.now();
    const onEvent = (event) => events.push(event);
    const outcome = await settle(form(operation, { policy, onEvent, counters, ...options }));
    const counted = Object.keys(counters).flatMap((key) => Array(counters[key]).fill(key));
    const types = events.map(({ type }) => type);
    return { ...outcome, events, types, counted, tookMs: performance.now() - start };
  }

  test('a first success has no event', async () => {
    const expected = { value: 'ok', types: [], counted: ['succeededWithoutRetry'], tookMs: 0 };
    expect(await observe(failing([]))).toMatchObject(expected);
  });

  test('a later success is reported', async () => {
    const onRetry = vi.fn();
    const seen = await observe(failing([first]), { onRetry });
    expect(seen).toMatchObject({ value: 'ok', counted: ['succeededWithRetry'] });
    expect(seen.events).toEqual([
      { type: 'retry', attempt: 1, error: first, delayMs: 100, elapsedMs: 0 },
      { type: 'success', attempt: 2, error: first, delayMs: 0, elapsedMs: 100 },
    ]);
    expect(onRetry.mock.calls).toEqual([[seen.events[0]]]);
  });

  test('the last error itself is thrown, with no final wait', async () => {
    const seen = await observe(failing([first, second, third]));
    expect(seen.error).toBe(third);
    const types = ['retry', 'retry', 'error'];
    expect(seen).toMatchObject({ types, counted: ['failedWithRetry'], tookMs: 200 });
  });

  test('an ignored error is thrown at once', async () => {
    const seen = await observe(failing([first]), { policy: policy.filterEach(() => false) });
    expect(seen.error).toBe(first);
    expect(seen).toMatchObject({ types: ['ignored'], counted: ['failedWithoutRetry'], tookMs: 0 });
  });

  test('anything can be thrown', async () => {
    const seen = await observe(failing([null, 0, undefined]));
    expect(seen).toHaveProperty('error', undefined);
    expect(seen.types).toEqual(['retry', 'retry', 'error']);
  });

  test('each attempt is told where the call stands', async () => {
    const rows = [];
    const { signal } = new AbortController();
    const operation = (state) => {
      rows.push([state.attempt, state.elapsedMs, state.totalDelayMs, state.lastError]);
      vi.advanceTimersByTime(7);
      return failing([first, second])(state) && state.signal;
    };
    expect((await observe(operation, { signal })).value).toBe(signal);
    expect(rows).toEqual([
      [1, 0, 0, undefined],
      [2, 107, 100, first],
      [3, 214, 200, second],
    ]);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  test('a rejected result is retried, whatever the filter on errors says', async () => {
    const options = { retryOnResult: (it) => it < 3, policy: policy.filterEach(() => false) };
    const seen = await observe(({ attempt }) => attempt, options);
    expect(seen).toMatchObject({ value: 3, counted: ['succeededWithRetry'] });
    expect(seen.events.slice(0, 2).map(({ result }) => result)).toEqual([1, 2]);
  });

  test('the last rejected result is returned, and counts as a failure', async () => {
    const seen = await observe(({ attempt }) => attempt, { retryOnResult: () => true });
    const types = ['retry', 'retry', 'error'];
    expect(seen).toMatchObject({ value: 3, types, counted: ['failedWithRetry'] });
  });

  test('an aborted signal allows no attempt', async () => {
    const operation = vi.fn();
    const seen = await observe(operation, { signal: AbortSignal.abort('stop') });
    expect(seen).toMatchObject({ error: 'stop', types: ['abort'] });
    expect(seen.counted).toEqual(['failedWithoutRetry']);
    expect(operation).not.toHaveBeenCalled();
  });

  test('an abort during an attempt keeps its success, and ends its failure', async () => {
    const run = (errors) => {
      const controller = new AbortController();
      const operation = (state) => controller.abort('stop') ?? failing(errors)(state);
      return observe(operation, { signal: controller.signal });
    };
    expect(await run([])).toMatchObject({ value: 'ok' });
    expect(await run([first])).toMatchObject({ error: 'stop', types: ['abort'], tookMs: 0 });
  });

  test('an abort in onRetry skips the wait', async () => {
    const controller = new AbortController();
    const options = { signal: controller.signal, onRetry: () => controller.abort('stop') };
    const seen = await observe(failing([first]), options);
    expect(seen).toMatchObject({ error: 'stop', types: ['retry', 'abort'], tookMs: 0 });
  });

  test('an error in a callback ends the call, is not retried, and is counted once', async () => {
    const fault = () => {
      throw third;
    };
    for (const [errors, options] of [
      [[first], { onRetry: fault }],
      [[first], { onEvent: fault }],
      [[first], { policy: policy.filter(fault) }],
      [[], { retryOnResult: fault }],
    ]) {
      const seen = await observe(failing(errors), options);
      expect(seen).toMatchObject({ error: third, counted: ['failedWithoutRetry'], tookMs: 0 });
    }
  });

  test.each([
    undefined,
    {},
    { policy: { maxAttempts: 3 } },
    { policy, retries: 3 },
    ...['signal', 'retryOnResult', 'onRetry', 'onEvent', 'counters'].map((name) => ({
      policy,
      [name]: {},
    })),
  ])('the options %j are refused before any attempt', async (options) => {
    const operation = vi.fn();
    await expect(form(operation, options)).rejects.toThrowCode('INVALID_ARGUMENT');
    expect(operation).not.toHaveBeenCalled();
  });
});

describe('waits', () => {
  test('end at once on abort, and leave no timer or listener', async () => {
    const controller = new AbortController();
    const call = retry(failing([first]), { policy, signal: controller.signal });
    await vi.advanceTimersByTimeAsync(50);
    expect(vi.getTimerCount()).toBe(1);
    controller.abort(second);
    await expect(call).rejects.toBe(second);
    expect(vi.getTimerCount()).toBe(0);
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  });

  test('can be longer than one timer', async () => {
    const long = RetryPolicy.fixedDelay({ maxAttempts: 2, delayMs: 2 ** 32 });
    const start = performance.now();
    await settle(retry(failing([first]), { policy: long }));
    expect(performance.now() - start).toBe(2 ** 32);
  });

  test('of no length still let the event loop turn', async () => {
    let isReady = false;
    setImmediate(() => (isReady = true));
    const immediate = RetryPolicy.immediate({ maxAttempts: 5 });
    expect(await retry(() => isReady, { policy: immediate, retryOnResult: (it) => !it })).toBe(
      true,
    );
  });

  test('follow an asynchronous onRetry, whose rejection ends the call', async () => {
    const onRetry = () => Promise.reject(second);
    await expect(retry(failing([first]), { policy, onRetry })).rejects.toBe(second);
  });

  test('really block in retrySync', () => {
    const wait = vi.spyOn(Atomics, 'wait');
    retrySync(failing([first]), { policy: RetryPolicy.fixedDelay({ maxAttempts: 2, delayMs: 2 }) });
    expect(wait).toHaveReturnedWith('timed-out');
  });
});

test('retryable passes this and the arguments, and each call starts afresh', async () => {
  const counters = new RetryCounters();
  function add(left, right) {
    if (++this.calls % 3 !== 0) throw first;
    return left + right;
  }
  const target = { calls: 0, add: retryable(add, { policy, counters }) };
  expect(await settle(target.add(1, 2))).toEqual({ value: 3 });
  expect(await settle(target.add(3, 4))).toEqual({ value: 7 });
  expect([target.add.name, target.add.length, counters.succeededWithRetry]).toEqual(['add', 2, 2]);
});

test('misuse is refused', async () => {
  await expect(retry(Promise.resolve(), { policy })).rejects.toThrowCode('INVALID_ARGUMENT');
  expect(() => retrySync(async () => {}, { policy })).toThrowCode('INVALID_ARGUMENT', /promise/);
  expect(() => retryable(() => {}, {})).toThrowCode('INVALID_ARGUMENT', /policy/);
  expect(() => retryable(null, { policy })).toThrowCode('INVALID_ARGUMENT');
});

test('a context that has ended cannot be used again', async () => {
  const counters = new RetryCounters();
  const context = new RetryContext({ policy, counters });
  await context.retryAfterResult('ok');
  await expect(context.retryAfterError(first)).rejects.toThrowCode('INVALID_ARGUMENT', /ended/);
  expect(() => context.retryAfterResultSync('ok')).toThrowCode('INVALID_ARGUMENT', /ended/);
  expect(counters).toMatchObject({ succeededWithoutRetry: 1, failedWithoutRetry: 0 });
});

test('the entry point works where addons are forbidden', async () => {
  const body = ({ require }) => {
    const { retry, RetryPolicy } = require('offheap-arena/retry');
    const policy = RetryPolicy.fixedDelay({ maxAttempts: 3, delayMs: 1 });
    return retry(({ attempt }) => attempt, { policy, retryOnResult: (it) => it < 3 });
  };
  expect(await inChild(body, { flags: ['--no-addons'] })).toBe(3);
});

test('calls that wait on one signal share a listener, and all stop at its abort', async () => {
  const controller = new AbortController();
  const { signal } = controller;
  const calls = Array.from({ length: 50 }, () => retry(failing([first]), { policy, signal }));
  await new Promise(setImmediate);
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  controller.abort('stop');
  expect(await Promise.allSettled(calls)).toEqual(
    Array(50).fill({ status: 'rejected', reason: 'stop' }),
  );
});
