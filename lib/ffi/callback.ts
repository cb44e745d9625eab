import { AsyncResource } from 'node:async_hooks';
import { checkFunction } from '../checks';
import { closed, invalidType, misuse } from '../errors';
import { Arena, type MemorySegment } from '../memory';
import type { Scope } from '../memory/lifetime/scope';
import { Call, calls, foreignSegment, PLAIN_CALL, Receiver } from './call';
import { cString } from './recipes';
import { type Plan, planOf } from './signature';
import { Trampoline } from './trampoline';
import type { CallbackFunction, CallbackSignature } from './types';

/** The side of a callback that only its arena keeps reachable. */
interface Handler {
  readonly scope: Scope;
  readonly action: (...values: unknown[]) => unknown;
  /** The asynchronous context in which the callback was made. */
  readonly context: AsyncResource;
}

const handlersByScope = new WeakMap<Scope, Handler[]>();
const dropped = new FinalizationRegistry<Trampoline>((trampoline) => trampoline.retire());

/**
 * Turns `action` into a C function pointer that lives as long as `arena`, and returns it as a segment
 * of no bytes. `action` runs in the `AsyncLocalStorage` context of this call. If `action` throws, or C calls it too late, C gets zero, and the error is thrown by
 * the call into C that was running.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_UNSUPPORTED`, and
 * `ERR_OFFHEAP_LIMIT` when the process has about 8,000 callbacks alive.
 */
export function callback<const S extends CallbackSignature>(
  arena: Arena,
  signature: S,
  action: CallbackFunction<S>,
): MemorySegment {
  const scope = Arena.memoryOf(arena)?.scope;
  if (scope === undefined) throw invalidType('arena', 'an Arena', arena);
  checkFunction('action', action);
  const name = action.name ? `the callback ${action.name}` : 'a callback';
  const plan = planOf(name, signature, ['parameters', 'result']);
  if (signature.result === cString) {
    throw misuse('A callback cannot return a cString, which nobody would own; return a pointer');
  }
  scope.check();

  const context = new AsyncResource('OffHeapCallback');
  const handler = { scope, action: action as Handler['action'], context };
  const relay = new Relay(plan, new WeakRef(handler));
  if (!handlersByScope.has(scope)) handlersByScope.set(scope, []);
  handlersByScope.get(scope)?.push(handler);
  arena.onClose(relay.end.bind(relay));
  dropped.register(handler, relay.trampoline);
  return foreignSegment(relay.trampoline.address, 0, scope);
}

/** The side that koffi keeps reachable. It must not keep the arena so. */
class Relay {
  readonly trampoline: Trampoline;
  #lateError: Error | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly handler: WeakRef<Handler>,
  ) {
    this.trampoline = new Trampoline(plan.prototype, (...values) => this.#answer(values));
  }

  end(): void {
    const scope = this.handler.deref()?.scope;
    if (scope !== undefined) handlersByScope.delete(scope);
    this.trampoline.retire(scope);
  }

  /** Never throws: an exception cannot pass through C's frames. */
  #answer(values: unknown[]): unknown {
    const callers = this.#findCallers();
    try {
      return this.#run(values, callers);
    } catch (error) {
      for (const call of callers) call.fail(error);
      if (callers.length === 0) {
        process.nextTick(() => {
          throw error;
        });
      }
      return this.plan.result?.zero;
    }
  }

  /** With no synchronous call running, the callers are the asynchronous calls that were given this one. */
  #findCallers(): Call[] {
    if (calls.current === PLAIN_CALL) calls.current = new Call();
    if (calls.current !== undefined) return [calls.current];
    const { address } = this.trampoline;
    return [...calls.running].filter((call) => call.held.some((it) => it.address === address));
  }

  #run(values: unknown[], callers: Call[]): unknown {
    const { name, parameters, result } = this.plan;
    const handler = this.handler.deref();
    if (!handler?.scope.isOpen) {
      throw (this.#lateError ??= closed(
        `C called ${name} after its arena had ended; keep the arena open while C holds the pointer`,
      ));
    }
    const { scope, action, context } = handler;
    const receiver = new Receiver(callers, true);
    // It pins a returned segment only for its check; keeping that alive is the callback's duty.
    const reply = new Call();
    scope.pin();
    try {
      const received = parameters.map((it, index) => it.fromC(values[index], receiver));
      const returned = context.runInAsyncScope(action, undefined, ...received);
      return result?.toC(returned, reply);
    } finally {
      reply.release();
      receiver.close();
      scope.unpin();
    }
  }
}
