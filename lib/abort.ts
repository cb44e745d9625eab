/** The callers that wait on one signal. They share a listener, because Node warns of more than ten. */
class Subscribers {
  readonly all = new Set<{ readonly listener: () => void }>();

  readonly notify = (): void => {
    for (const subscription of this.all) {
      this.all.delete(subscription);
      try {
        subscription.listener();
      } catch (error) {
        // As with any event target, the error is uncaught and the other listeners still run.
        process.nextTick(() => {
          throw error;
        });
      }
    }
  };
}

const bySignal = new WeakMap<AbortSignal, Subscribers>();

function doNothing(): void {}

/**
 * @internal Calls `listener` once when `signal` aborts, unless the function that this returns is
 * called first. That function is safe to repeat. Listeners run in the order of registration.
 * Nothing is registered for a signal that is undefined or has already aborted, so check that first.
 */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (signal === undefined || signal.aborted) return doNothing;
  let subscribers = bySignal.get(signal);
  if (subscribers === undefined) bySignal.set(signal, (subscribers = new Subscribers()));
  const { all, notify } = subscribers;
  if (all.size === 0) signal.addEventListener('abort', notify, { once: true });
  const subscription = { listener };
  all.add(subscription);
  return () => {
    if (all.delete(subscription) && all.size === 0) signal.removeEventListener('abort', notify);
  };
}
