import { type Call, calls } from './call';
import { koffi, type KoffiFunction } from './koffi';

/** Each running call holds one of koffi's stacks, which callbacks from other threads need too. */
const MAX_RUNNING = 64;

interface Completion {
  readonly result: unknown;
  readonly errno: number;
}

/** Starts for the calls that have no place yet. A Set keeps their order. */
const waiting = new Set<() => void>();

/** Runs a call on Node's thread pool, once fewer than `MAX_RUNNING` are there. */
export function runInPool(
  call: Call,
  native: KoffiFunction,
  values: unknown[],
): Promise<Completion> {
  return new Promise((resolve, reject) => {
    const complete = (error: Error | null, result?: unknown): void => {
      // koffi restores the call's errno just for this function.
      if (error === null) resolve({ result, errno: koffi.errno() });
      else reject(error);
      calls.running.delete(call);
    };
    waiting.add(() => {
      calls.running.add(call);
      try {
        native.async(...values, (error: Error | null, result: unknown) => {
          complete(error, result);
          startWaiting();
        });
      } catch (error) {
        complete(error as Error);
      }
    });
    startWaiting();
  });
}

function startWaiting(): void {
  if (calls.running.size >= MAX_RUNNING) return;
  for (const start of waiting) {
    waiting.delete(start);
    start();
    if (calls.running.size >= MAX_RUNNING) return;
  }
}
