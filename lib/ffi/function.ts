import { invalidType, misuse, unsupported } from '../errors';
import { SegmentAllocator } from '../memory/arena/allocator';
import { ExtentKind } from '../memory/blocks/extent';
import type { Scope } from '../memory/lifetime/scope';
import { bytesOver, checkIntact, type Span } from '../memory/lifetime/span';
import { type MemorySegment, segmentInternals } from '../memory/segment/segment';
import { Call, calls, checkCallable, Receiver, RETURNED_CALLBACK } from './call';
import { koffi } from './koffi';
import { plainCaller, type Target } from './plain-call';
import { type Plan, planOf } from './signature';
import { runInPool } from './thread-pool';
import type { ForeignFunction, Signature } from './types';

/**
 * Describes the C function that `address` points at. It can be called while that segment is alive.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, also for a null pointer; `ERR_OFFHEAP_CLOSED`;
 * `ERR_OFFHEAP_UNSUPPORTED` for a signature that koffi cannot call correctly.
 */
export function functionAt<const S extends Signature>(
  address: MemorySegment,
  signature: S,
): ForeignFunction<S> {
  if (!segmentInternals.isSegment(address)) {
    throw invalidType('address', 'a MemorySegment', address);
  }
  const { scope, extent, start } = segmentInternals.spanOf(address);
  const code = extent.addressOf(start);
  if (code === 0n || extent.kind !== ExtentKind.Foreign) {
    throw misuse('address must point at code; it is null, or memory that holds data');
  }
  return bindFunction(`the function at 0x${code.toString(16)}`, code, scope, signature);
}

/** @internal `scope` is the lifetime of the code at `address`. */
export function bindFunction<S extends Signature>(
  name: string,
  address: bigint,
  scope: Scope,
  signature: S,
): ForeignFunction<S> {
  const plan = planOf(name, signature, ['parameters', 'variadic', 'result', 'errno']);
  const target: Target = { plan, scope, native: koffi.decode(address, plan.prototype) };
  const general = (...values: unknown[]): unknown => callNow(target, values);
  const async = (...values: unknown[]): Promise<unknown> => callLater(target, values);
  const bound = Object.assign(plainCaller(target, general) ?? general, { async });
  return Object.defineProperty(bound, 'name', { value: name }) as unknown as ForeignFunction<S>;
}

function callNow(target: Target, values: unknown[]): unknown {
  const { plan, scope, native } = target;
  const call = new Call();
  const outer = calls.current;
  checkCallable(scope);
  scope.pin();
  try {
    const converted = convertArguments(plan, values, call);
    const destination = allocateResult(target, values[0], call);
    calls.current = call;
    if (plan.errno) koffi.errno(0);
    const result = native(...converted);
    return finish(plan, call, result, plan.errno ? koffi.errno() : 0, destination);
  } finally {
    calls.current = outer;
    call.release();
    scope.unpin();
  }
}

async function callLater(target: Target, values: unknown[]): Promise<unknown> {
  const { plan, scope, native } = target;
  if (plan.variadicFrom !== undefined) {
    throw unsupported(`${plan.name} is variadic, which koffi can only call synchronously`);
  }
  const call = new Call();
  checkCallable(scope);
  scope.pin();
  try {
    const converted = convertArguments(plan, values, call);
    if (!call.held.every(canBeKept)) {
      throw unsupported(
        `An asynchronous call to ${plan.name} cannot point into a wrapped buffer or a callback's ` +
          'argument, which could be gone meanwhile; copy it into an arena',
      );
    }
    const destination = allocateResult(target, values[0], call);
    const { result, errno } = await runInPool(call, native, converted);
    return finish(plan, call, result, errno, destination);
  } finally {
    call.release();
    scope.unpin();
  }
}

function canBeKept({ scope, extent }: Span): boolean {
  return extent.kind !== ExtentKind.Wrapped && scope.owner !== RETURNED_CALLBACK;
}

function convertArguments(plan: Plan, values: unknown[], call: Call): unknown[] {
  const { parameters, variadicFrom = Infinity } = plan;
  const first = plan.result?.byValue ? 1 : 0;
  if (values.length !== first + parameters.length) {
    const allocator = first ? 'an allocator for its result and ' : '';
    const count = `${parameters.length} ${parameters.length === 1 ? 'argument' : 'arguments'}`;
    throw misuse(`${plan.name} takes ${allocator}${count}; received ${values.length} in all`);
  }
  const converted = [];
  for (let index = 0; index < parameters.length; index++) {
    const recipe = parameters[index];
    if (index >= variadicFrom) converted.push(recipe.type);
    converted.push(recipe.toC(values[first + index], call));
  }
  return converted;
}

/** Comes before the call, so that a refusal cannot lose a result that C has already made. */
function allocateResult(target: Target, allocator: unknown, call: Call): MemorySegment | undefined {
  const { name, result } = target.plan;
  const layout = result?.byValue?.layout;
  if (layout === undefined) return undefined;
  if (!(allocator instanceof SegmentAllocator)) {
    throw invalidType(`The first argument of ${name}`, 'an allocator for its result', allocator);
  }
  const segment = allocator.allocate(layout);
  // A custom allocator is user code: it may give anything, and may have closed anything.
  segmentInternals.writableAt(segment, 0, layout.byteSize);
  for (const { scope } of [target, ...call.held]) scope.check();
  return segment;
}

function finish(
  plan: Plan,
  call: Call,
  raw: unknown,
  errno: number,
  destination: MemorySegment | undefined,
): unknown {
  for (const span of call.held) checkIntact(span);
  call.throwIfFailed();
  let result;
  if (destination === undefined) {
    result = plan.result?.fromC(raw, new Receiver([call], false));
  } else {
    const span = segmentInternals.spanOf(destination);
    plan.result?.byValue?.passing.unpack(raw, bytesOver(span));
    checkIntact(span);
    result = destination;
  }
  return plan.errno ? { result, errno } : result;
}
