import { onAbort } from './abort';

/** The options of a call that may wait for memory. */
export interface WaitOptions {
  /** Ends the wait, which then rejects with the signal's reason and has taken nothing. */
  readonly signal?: AbortSignal;
}

/** @internal A request for something that may not be available yet. */
export interface WaitRequest<T> {
  /** Returns undefined, having taken nothing, if it must wait on. A throw rejects the waiter. */
  attempt(): T | undefined;
  /** Called once when the wait is over, whichever way. */
  end?(): void;
}

interface Waiter {
  readonly request: WaitRequest<unknown>;
  readonly signal: AbortSignal | undefined;
  readonly resolve: (value: unknown) => void;
  readonly reject: (reason: unknown) => void;
  stopListening: (() => void) | undefined;
  ahead: Waiter | undefined;
  behind: Waiter | undefined;
}

/** @internal Callers who wait their turn: first come, first served. */
export class WaitQueue {
  size = 0;
  private first: Waiter | undefined = undefined;
  private last: Waiter | undefined = undefined;
  private isServing = false;

  /** Rejects with the signal's reason on abort. The signal must not be aborted already. */
  wait<T>(request: WaitRequest<T>, signal: AbortSignal | undefined): Promise<T> {
    return new Promise<unknown>((resolve, reject) => {
      const waiter: Waiter = {
        request,
        signal,
        resolve,
        reject,
        stopListening: undefined,
        ahead: this.last,
        behind: undefined,
      };
      if (this.last) this.last.behind = waiter;
      else this.first = waiter;
      this.last = waiter;
      if (signal) {
        waiter.stopListening = onAbort(signal, () => {
          this.remove(waiter).reject(signal.reason);
          this.serve();
        });
      }
      if (++this.size === 1) this.serve();
    }) as Promise<T>;
  }

  /** Serves from the front until somebody must wait on. */
  serve(): void {
    // A failed attempt gives back what it took, which calls this again.
    if (this.isServing) return;
    this.isServing = true;
    for (let waiter = this.first; waiter; waiter = this.first) {
      try {
        // An earlier listener of the same signal may have freed memory before ours has run.
        if (waiter.signal?.aborted) throw waiter.signal.reason;
        const value = waiter.request.attempt();
        if (value === undefined) break;
        this.remove(waiter).resolve(value);
      } catch (error) {
        // An attempt that finds its pool closed has rejected everybody.
        if (waiter === this.first) this.remove(waiter).reject(error);
      }
    }
    this.isServing = false;
  }

  rejectAll(makeError: () => Error): void {
    while (this.first) this.remove(this.first).reject(makeError());
  }

  /** Rejects the waiters whose request `matches`, and serves those that they held up. */
  rejectSome(matches: (request: WaitRequest<unknown>) => boolean, makeError: () => Error): void {
    for (let waiter = this.first; waiter; waiter = waiter.behind) {
      if (matches(waiter.request)) this.remove(waiter).reject(makeError());
    }
    this.serve();
  }

  private remove(waiter: Waiter): Waiter {
    const { ahead, behind } = waiter;
    if (ahead) ahead.behind = behind;
    else this.first = behind;
    if (behind) behind.ahead = ahead;
    else this.last = ahead;
    this.size--;
    waiter.stopListening?.();
    waiter.request.end?.();
    return waiter;
  }
}
