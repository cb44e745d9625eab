import fc from 'fast-check';
import { retry, RetryPolicy } from 'offheap-arena/retry';
import { describe, expect, test, vi } from 'vitest';
import { delaysOf, failing, settle, useFakeClock } from './support.mjs';

useFakeClock();

const backoff = (options) =>
  RetryPolicy.exponentialBackoff({
    maxAttempts: 6,
    initialDelayMs: 100,
    maxDelayMs: 500,
    ...options,
  });
const fixed = (maxAttempts, delayMs) => RetryPolicy.fixedDelay({ maxAttempts, delayMs });
const tens = RetryPolicy.custom({ maxAttempts: 4, delayMs: ({ attempt }) => attempt * 10 });

describe('delays', () => {
  test.each([
    ['none', RetryPolicy.none(), []],
    ['immediate', RetryPolicy.immediate({ maxAttempts: 3 }), [0, 0]],
    ['fixed', fixed(4, 25), [25, 25, 25]],
    ['exponential', backoff(), [100, 200, 400, 500, 500]],
    ['factor 1.5', backoff({ factor: 1.5, maxAttempts: 4 }), [100, 150, 225]],
    ['no cap', backoff({ maxDelayMs: Infinity }), [100, 200, 400, 800, 1600]],
    ['custom', tens, [10, 20, 30]],
  ])('%s, again on each use', async (_name, policy, expected) => {
    expect(await delaysOf(policy)).toEqual(expected);
    expect(await delaysOf(policy)).toEqual(expected);
  });

  test('follow the closed formula', async () => {
    const integer = (min, max) => fc.integer({ min, max });
    const ranges = [integer(1, 12), integer(0, 50), integer(0, 9000), integer(1, 4)];
    await fc.assert(
      fc.asyncProperty(...ranges, async (maxAttempts, initialDelayMs, headroom, factor) => {
        const maxDelayMs = initialDelayMs + headroom;
        const expected = Array.from({ length: maxAttempts - 1 }, (_, index) =>
          Math.min(initialDelayMs * factor ** index, maxDelayMs),
        );
        const policy = backoff({ maxAttempts, initialDelayMs, maxDelayMs, factor });
        expect(await delaysOf(policy)).toEqual(expected);
      }),
    );
  });

  test('do not overflow', async () => {
    const huge = { maxAttempts: 9, factor: 2 ** 53 - 1 };
    expect(await delaysOf(backoff(huge))).toEqual([100, ...Array(7).fill(500)]);
    expect(await delaysOf(backoff({ ...huge, initialDelayMs: 0 }))).toEqual(Array(8).fill(0));
  });

  test.each([
    [0, [80, 160, 320, 400, 400]],
    [0.5, [100, 200, 400, 450, 450]],
    [1, [120, 240, 480, 500, 500]],
  ])('with jitter spread under the cap: a draw of %d', async (draw, expected) => {
    vi.spyOn(Math, 'random').mockReturnValue(draw);
    expect(await delaysOf(backoff({ jitter: 0.2 }))).toEqual(expected);
  });

  test('of a custom policy can follow the error, or give up', async () => {
    const policy = RetryPolicy.custom({ maxAttempts: 9, delayMs: (it) => it.lastError.afterMs });
    const errors = [{ afterMs: 7 }, { afterMs: 3 }, {}, { afterMs: 1 }];
    expect(await delaysOf(policy, errors)).toEqual([7, 3]);
  });

  test('of calls that share a policy are independent', async () => {
    const policy = backoff();
    const [first, second] = await Promise.all([delaysOf(policy), delaysOf(policy)]);
    expect(first).toEqual([100, 200, 400, 500, 500]);
    expect(second).toEqual(first);
  });
});

describe('withDeadline', () => {
  const endless = backoff({ maxAttempts: Infinity, initialDelayMs: 1000, maxDelayMs: Infinity });

  async function startTimes(policy, work = () => {}) {
    const times = [];
    const operation = ({ elapsedMs }) => {
      times.push(elapsedMs);
      work();
      throw new Error('down');
    };
    await settle(retry(operation, { policy }));
    return times;
  }

  test('cuts the last wait short', async () => {
    expect(await startTimes(endless.withDeadline(10_000))).toEqual([0, 1000, 3000, 7000, 10_000]);
  });

  test('counts the time that attempts take', async () => {
    const work = () => vi.advanceTimersByTime(4000);
    expect(await startTimes(endless.withDeadline(8000), work)).toEqual([0, 5000]);
  });

  test('holds when the clock lags behind the timers', async () => {
    vi.spyOn(performance, 'now').mockReturnValue(0);
    expect(await delaysOf(endless.withDeadline(10_000))).toEqual([1000, 2000, 4000, 3000]);
  });

  test('of zero allows one attempt, and a distant one changes nothing', async () => {
    expect(await delaysOf(endless.withDeadline(0))).toEqual([]);
    expect(await delaysOf(tens.withDeadline(1e6))).toEqual([10, 20, 30]);
  });
});

describe('combinators', () => {
  const aboveOne = (error) => error > 1;

  test('filter tests only the first error', async () => {
    expect(await delaysOf(tens.filter(aboveOne), [2, 0])).toEqual([10, 20]);
    expect(await delaysOf(tens.filter(aboveOne), [0, 2])).toEqual([]);
  });

  test('filterEach tests every error', async () => {
    expect(await delaysOf(tens.filterEach(aboveOne), [2, 2, 0])).toEqual([10, 20]);
  });

  test('limit counts the first attempt, and never extends a policy', async () => {
    expect(await delaysOf(tens.limit(1))).toEqual([]);
    expect(await delaysOf(tens.limit(3))).toEqual([10, 20]);
    expect(await delaysOf(tens.limit(99))).toEqual([10, 20, 30]);
  });

  test('limit reads its function once a call, at the first failure', async () => {
    const read = vi.fn().mockReturnValueOnce(3).mockReturnValue(2);
    const policy = tens.limit(read);
    await delaysOf(policy, []);
    expect(read).toHaveBeenCalledTimes(0);
    expect(await delaysOf(policy)).toEqual([10, 20]);
    expect(read).toHaveBeenCalledTimes(1);
    expect(await delaysOf(policy)).toEqual([10]);
  });

  test('combine gives each kind of error its own allowance', async () => {
    const policy = RetryPolicy.combine(
      fixed(3, 5).filterEach((error) => error === 'busy'),
      backoff().filterEach((error) => error === 'down'),
    );
    const errors = ['busy', 'down', 'busy', 'down', 'busy', 'down'];
    expect(await delaysOf(policy, errors)).toEqual([5, 100, 5, 200]);
    expect(await delaysOf(policy, ['down', 'other', 'down'])).toEqual([100]);
    expect(await delaysOf(policy.limit(3), errors)).toEqual([5, 100]);
  });

  test('combine moves on when a policy runs out', async () => {
    expect(await delaysOf(RetryPolicy.combine(fixed(3, 1), fixed(2, 9)))).toEqual([1, 1, 9]);
  });

  test('nothing changes a policy once it is made', async () => {
    const options = { maxAttempts: 3, delayMs: 5 };
    const policy = RetryPolicy.fixedDelay(options);
    Object.assign(options, { maxAttempts: 9, delayMs: 9 });
    policy.limit(1).withDeadline(0);
    expect(Object.isFrozen(policy)).toBe(true);
    expect(await delaysOf(policy)).toEqual([5, 5]);
  });
});

describe('bad input', () => {
  const notNumbers = ['3', null, 3n, NaN, {}];

  test.each([
    ['maxAttempts', [0, -1, 1.5, undefined, () => 3]],
    ['initialDelayMs', [-1, Infinity, undefined]],
    ['maxDelayMs', [99, -Infinity, undefined]],
    ['factor', [0.5, Infinity]],
    ['jitter', [-0.1, 1.1, true]],
    ['maxRetries', [3]],
  ])('%s is refused by name when the policy is made', (name, values) => {
    for (const value of [...values, ...notNumbers]) {
      expect(() => backoff({ [name]: value })).toThrowCode('INVALID_ARGUMENT', new RegExp(name));
    }
  });

  test.each([
    () => RetryPolicy.immediate(3),
    () => RetryPolicy.immediate({}),
    () => RetryPolicy.exponentialBackoff(),
    () => fixed(3, -1),
    () => RetryPolicy.custom({ maxAttempts: 3, delayMs: 5 }),
    () => RetryPolicy.combine(),
    () => RetryPolicy.combine(tens, {}),
    () => new RetryPolicy({ maxAttempts: 3 }),
    () => tens.filter(),
    () => tens.filterEach('code'),
    () => tens.limit(0),
    () => tens.withDeadline(NaN),
  ])('%s is refused', (make) => {
    expect(make).toThrowCode('INVALID_ARGUMENT');
  });

  test.each([-1, NaN, Infinity, '5', null])('a computed %s ends the call', async (answer) => {
    const custom = RetryPolicy.custom({ maxAttempts: 3, delayMs: () => answer });
    await expect(retry(failing([1]), { policy: custom })).rejects.toThrowCode('INVALID_ARGUMENT');
    const limited = tens.limit(() => (answer === Infinity ? 0 : answer));
    await expect(retry(failing([1]), { policy: limited })).rejects.toThrowCode('INVALID_ARGUMENT');
  });
});
