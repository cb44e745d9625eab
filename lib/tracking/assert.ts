import { checkFunction } from '../checks';
import { codedError } from '../errors';
import { listRecords, records, switches, WATCHERS } from './records';
import { formatReport } from './report';

/**
 * Runs `action` with the tracker on, and fails if anything allocated meanwhile, by this thread or
 * by its workers, is still unreleased when it ends. If `action` returns a promise, so does this.
 * @returns What `action` returned.
 * @throws `ERR_OFFHEAP_LEAK`, with the leak report as its message; or what `action` threw.
 */
export function assertNoLeaks<T>(action: () => PromiseLike<T>): Promise<T>;
/**
 * Runs `action` with the tracker on, and fails if anything allocated meanwhile, by this thread or
 * by its workers, is still unreleased when it returns.
 * @returns What `action` returned.
 * @throws `ERR_OFFHEAP_LEAK`, with the leak report as its message; or what `action` threw.
 */
export function assertNoLeaks<T>(action: () => T): T;
export function assertNoLeaks(action: () => unknown): unknown {
  checkFunction('action', action);
  const afterId = records.lastId();
  Atomics.add(switches, WATCHERS, 1);

  const fail = (error: unknown): never => {
    Atomics.sub(switches, WATCHERS, 1);
    throw error;
  };
  const check = (result: unknown): unknown => {
    Atomics.sub(switches, WATCHERS, 1);
    const leaks = listRecords(afterId, true);
    if (leaks.length === 0) return result;
    throw codedError(Error, 'ERR_OFFHEAP_LEAK', formatReport(leaks, 'leaked'));
  };

  let result: unknown;
  try {
    result = action();
  } catch (error) {
    fail(error);
  }
  const isAsync = typeof (result as Partial<PromiseLike<unknown>> | null)?.then === 'function';
  return isAsync ? Promise.resolve(result).then(check, fail) : check(result);
}
