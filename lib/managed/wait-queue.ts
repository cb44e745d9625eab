/** One caller's wish for something that may not be there yet. */
export interface Wish<T> {
  /** Gives undefined, having taken nothing, if it must wait on. A throw rejects the waiter. */
  attempt(): T | undefined;
  /** Called once when the wait is over, whichever way. */
  end?(): void;
}

interface Waiter {
  attempt(): unknown;
  resolve(value: unknown): void;
  reject(reason: unknown): void;
}

/** Callers who wait their turn: first come, first served. */
export class WaitQueue {
  private readonly waiters = new Set<Waiter>();
  private isServing = false;

  get size(): number {
    return this.waiters.size;
  }

  /** Rejects with the signal's reason on abort. The signal must not be aborted already. */
  wait<T>(wish: Wish<T>, signal: AbortSignal | undefined): Promise<T> {
    return new Promise((resolve, reject) => {
      const ending =
        (settle: (value: never) => void) =>
        (value: unknown): void => {
          if (!this.waiters.delete(waiter)) return;
          wish.end?.();
          signal?.removeEventListener('abort', abort);
          settle(value as never);
        };
      const attempt = (): T | undefined => {
        // Earlier listeners of the same signal may free memory before ours has run.
        if (signal?.aborted) throw signal.reason;
        return wish.attempt();
      };
      const waiter: Waiter = { attempt, resolve: ending(resolve), reject: ending(reject) };
      const abort = (): void => {
        waiter.reject(signal?.reason);
        this.serve();
      };
      this.waiters.add(waiter);
      signal?.addEventListener('abort', abort);
      if (this.waiters.size === 1) this.serve();
    });
  }

  /** Serves from the front until somebody must wait on. */
  serve(): void {
    // A failed attempt gives back what it took, which calls this again.
    if (this.isServing) return;
    this.isServing = true;
    for (const waiter of this.waiters) {
      try {
        const value = waiter.attempt();
        if (value === undefined) break;
        waiter.resolve(value);
      } catch (error) {
        waiter.reject(error);
      }
    }
    this.isServing = false;
  }

  rejectAll(makeError: () => Error): void {
    for (const waiter of this.waiters) waiter.reject(makeError());
  }
}
