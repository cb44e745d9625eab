import { isMainThread } from 'node:worker_threads';
import { codedError } from '../errors';
import type { Scope } from '../memory/lifetime/scope';
import { calls } from './call';
import { koffi, type KoffiType } from './koffi';

/**
 * koffi gives a freed address to the very next callback, whatever its signature. So the latest few
 * to end keep theirs, and a late call from C is an error instead of a crash.
 */
const RETIRED_TO_KEEP = 64;

const pointerTypes = new WeakMap<object, KoffiType>();
const live = new Set<Trampoline>();
/** Oldest first, each with the scope whose pins tell if a call may still be using it. */
const retired = new Map<Trampoline, Scope | undefined>();

/** One of koffi's entry points for C. The whole process shares 8,192 of them. */
export class Trampoline {
  readonly address: bigint;

  /** @throws `ERR_OFFHEAP_LIMIT` */
  constructor(prototype: object, relay: (...values: unknown[]) => unknown) {
    freeRetired();
    const type = pointerTypes.get(prototype) ?? koffi.pointer(prototype);
    pointerTypes.set(prototype, type);
    try {
      this.address = koffi.register(relay, type);
    } catch (cause) {
      const message =
        `No room for another callback, with ${live.size} alive on this thread; ` +
        'close the arenas of those that are no longer needed';
      throw codedError(RangeError, 'ERR_OFFHEAP_LIMIT', message, { cause });
    }
    live.add(this);
  }

  /** Lets the address be reused in time, once `scope` has no pins. Safe to repeat. */
  retire(scope?: Scope): void {
    if (!live.delete(this)) return;
    retired.set(this, scope);
    freeRetired();
  }
}

function freeRetired(): void {
  let excess = retired.size - RETIRED_TO_KEEP;
  for (const [trampoline, scope] of retired) {
    if (excess-- <= 0) return;
    if (scope?.isLent) continue;
    retired.delete(trampoline);
    koffi.unregister(trampoline.address);
  }
}

/** koffi does not take back the entry points of a worker that ends, so its last exit listener does. */
function freeAll(): void {
  const mayStillBeCalled =
    calls.current !== undefined ||
    calls.running.size > 0 ||
    process.listeners('exit').at(-1) !== freeAll;
  if (mayStillBeCalled || live.size + retired.size === 0) return;
  calls.areOver = true;
  for (const { address } of [...live, ...retired.keys()]) koffi.unregister(address);
  live.clear();
  retired.clear();
}

function listenLast(): void {
  process.off('exit', freeAll).on('exit', freeAll);
}

if (!isMainThread) {
  listenLast();
  (process as NodeJS.EventEmitter).on('newListener', (event, listener) => {
    // The new listener is added only after this event.
    if (event === 'exit' && listener !== freeAll) queueMicrotask(listenLast);
  });
}
