import { AsyncResource } from 'node:async_hooks';
import type { OffHeapErrorCode } from '../../errors';

/** What `onClose` was given, for one arena on one thread. */
export class CloseActions {
  private readonly actions: (() => void)[] = [];

  constructor(private readonly label: string) {}

  add(action: () => void): void {
    this.actions.push(action);
  }

  /** Runs them all, newest first, and returns one error for all that threw. */
  run(): AggregateError | undefined {
    const errors: unknown[] = [];
    for (let action = this.actions.pop(); action; action = this.actions.pop()) {
      try {
        action();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length === 0) return undefined;
    const first = (errors[0] as Partial<Error> | null)?.message;
    const message =
      `The ${this.label} is closed, but ${errors.length} of its close actions threw` +
      (typeof first === 'string' ? `, first: ${first}` : '');
    const code: OffHeapErrorCode = 'ERR_OFFHEAP_CLOSE_ACTION';
    return Object.assign(new AggregateError(errors, message), { code });
  }

  /** For an end that nobody on this thread asked for, so that there is no caller to throw to. */
  runUnasked(): void {
    const error = this.run();
    if (error) process.emitWarning(error);
  }
}

/**
 * Makes `action` run in the present `AsyncLocalStorage` context. If `keeper` is given, only that
 * keeps the context alive: a store may refer to an auto arena, which must stay collectable.
 */
export function inContext(action: () => void, keeper?: AsyncResource[]): () => void {
  const context = new AsyncResource('offheap-arena:close');
  keeper?.push(context);
  return bind(action, keeper ? new WeakRef(context) : context);
}

function bind(action: () => void, held: AsyncResource | WeakRef<AsyncResource>): () => void {
  return () => {
    const context = held instanceof WeakRef ? held.deref() : held;
    return context === undefined ? action() : context.runInAsyncScope(action);
  };
}
