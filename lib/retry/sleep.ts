import { clearImmediate, setImmediate } from 'node:timers';
import { onAbort } from '../abort';

/** Node fires a longer timer at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Resolves after `delayMs`, or as soon as `signal` aborts. It leaves no timer and no listener. */
export function sleep(delayMs: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const wake = (): void => {
      cancel();
      unsubscribe();
      resolve();
    };
    const cancel = startTimer(delayMs, wake);
    const unsubscribe = onAbort(signal, wake);
  });
}

/** Blocks this thread for `delayMs`. */
export function sleepSync(delayMs: number): void {
  if (delayMs > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, delayMs);
}

function startTimer(delayMs: number, action: () => void): () => void {
  if (delayMs === 0) {
    // Even with no delay the event loop must turn, or what the retries wait for could never happen.
    const immediate = setImmediate(action);
    return () => clearImmediate(immediate);
  }
  let timer: NodeJS.Timeout;
  const arm = (leftMs: number): void => {
    timer =
      leftMs > MAX_TIMER_MS
        ? setTimeout(() => arm(leftMs - MAX_TIMER_MS), MAX_TIMER_MS)
        : setTimeout(action, leftMs);
  };
  arm(delayMs);
  return () => clearTimeout(timer);
}
