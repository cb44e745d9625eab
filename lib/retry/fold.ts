import { checkFunction } from '../checks';
import { invalidType } from '../errors';
import { RetryContext } from './context';
import type { RetryOptions } from './options';
import type { RetryState } from './types';

/** How one attempt of `retryFold`, or the whole of it, ended: with a value, or with input left. */
export type FoldOutcome<Input, T> =
  | {
      /** The work is complete. */
      readonly ok: true;
      /** Its result. */
      readonly value: T;
    }
  | {
      /** Some of the work is left. */
      readonly ok: false;
      /** What the next attempt should start from. */
      readonly input: Input;
      /** Why the attempt stopped. The policy's filters receive it. */
      readonly error?: unknown;
    };

/**
 * Retries work that can make partial progress. A failed attempt returns the input for the next,
 * such as the records still unsent; one that throws leaves the input as it was. When the policy
 * gives up or the signal aborts, this resolves to the last input and the error or the reason.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for bad options, or if `operation` returns no outcome.
 */
export async function retryFold<Input, T>(
  input: Input,
  operation: (
    input: Input,
    state: RetryState,
  ) => FoldOutcome<Input, T> | PromiseLike<FoldOutcome<Input, T>>,
  options: Omit<RetryOptions, 'retryOnResult'>,
): Promise<FoldOutcome<Input, T>> {
  checkFunction('operation', operation);
  const { retryOnResult, signal } = (options ?? {}) as RetryOptions;
  if (retryOnResult !== undefined) {
    throw invalidType('retryOnResult', 'left out: return { ok: false, input }', retryOnResult);
  }
  try {
    const context = new RetryContext(options);
    for (;;) {
      let outcome: FoldOutcome<Input, T>;
      try {
        outcome = await operation(input, context);
      } catch (error) {
        outcome = { ok: false, input, error };
      }
      if (outcome?.ok === true) {
        context.accept(outcome.value);
        return outcome;
      }
      if (outcome?.ok !== false || !('input' in outcome)) {
        const expected = '{ ok: true, value } or { ok: false, input }';
        context.abandon(invalidType('The result of operation()', expected, outcome));
      }
      input = outcome.input;
      const { error } = outcome;
      if (!(await context.retryAfterError(error))) return { ok: false, input, error };
    }
  } catch (error) {
    if (signal?.aborted && error === signal.reason) return { ok: false, input, error };
    throw error;
  }
}
