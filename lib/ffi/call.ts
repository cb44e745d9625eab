import { closed } from '../errors';
import { Scope } from '../memory/lifetime/scope';
import { checkIntact, type Span } from '../memory/lifetime/span';
import { MemorySegment, segmentInternals } from '../memory/segment/segment';
import { unsafe } from '../memory/unsafe';

/** A segment that C has been given, with the address that it had. */
interface Held extends Span {
  readonly address: bigint;
  readonly isReadOnly: boolean;
}

/** One call into C: the segments that it keeps pinned, and what its callbacks threw. */
export class Call {
  readonly held: Held[] = [];
  private failure: { error: unknown } | undefined = undefined;

  /** Pins a live segment until `release`, and returns its address. */
  hold(segment: MemorySegment): bigint {
    const span = segmentInternals.spanOf(segment);
    checkIntact(span);
    const { scope, extent, start, byteSize } = span;
    const address = extent.addressOf(start);
    this.held.push({ scope, extent, start, byteSize, address, isReadOnly: segment.isReadOnly });
    scope.pin();
    return address;
  }

  release(): void {
    for (const { scope } of this.held) scope.unpin();
  }

  /** Keeps the first error only: later ones tend to follow from it. */
  fail(error: unknown): void {
    this.failure ??= { error };
  }

  throwIfFailed(): void {
    if (this.failure !== undefined) throw this.failure.error;
  }
}

/** Stands for a call that holds no segments, until a callback needs a `Call` of its own for it. */
export const PLAIN_CALL = new Call();

export const calls = {
  /** The innermost synchronous call that C is running. */
  current: undefined as Call | undefined,
  /** The asynchronous calls that have been handed to the thread pool. */
  running: new Set<Call>(),
  /** Whether this worker has given up its callbacks, at which C may still point. */
  areOver: false,
};

/** @throws `ERR_OFFHEAP_CLOSED` unless C can be called, and the code in `scope` is still there. */
export function checkCallable(scope: Scope): void {
  scope.check();
  if (!calls.areOver) return;
  throw closed(
    "This worker's exit listeners have returned and its callbacks are gone, so it cannot call C; " +
      'make the call in the listener itself, before any await',
  );
}

/** A segment over memory that C vouches for, which is invalidated with `scope`. */
export function foreignSegment(address: bigint, byteSize: number, scope: Scope): MemorySegment {
  const { extent } = segmentInternals.spanOf(unsafe.segmentAt(address, byteSize));
  return segmentInternals.create(scope, extent, 0, byteSize);
}

/** Turns what C hands over into segments. */
export class Receiver {
  private scope: Scope | undefined = undefined;

  /** With `isTransient`, segments of C's own memory are invalidated at `close`. */
  constructor(
    private readonly callers: readonly Call[],
    private readonly isTransient: boolean,
  ) {}

  /** A pointer into an argument becomes a slice of it, and so cannot outlive the memory. */
  segmentAt(address: bigint | null, byteSize: number): MemorySegment {
    if (address === null) return MemorySegment.NULL;
    const argument = this.argumentAround(address, byteSize);
    if (argument !== undefined) {
      const { scope, extent, start, isReadOnly } = argument;
      const position = start + Number(address - argument.address);
      const window = isReadOnly ? extent.asReadOnly() : extent;
      return segmentInternals.create(scope, window, position, byteSize);
    }
    if (byteSize === 0 || !this.isTransient) return unsafe.segmentAt(address, byteSize);
    return foreignSegment(address, byteSize, (this.scope ??= new Scope(RETURNED_CALLBACK)));
  }

  /**
   * The argument that holds the bytes, or else one that was cut from the memory that does: a pointer
   * that C gave earlier has few bytes or none, and C walks on from it.
   */
  private argumentAround(address: bigint, byteSize: number): Held | undefined {
    let neighbour: Held | undefined;
    for (const { held } of this.callers) {
      for (const argument of held) {
        const offset = Number(address - argument.address);
        if (offset >= 0 && offset + Math.max(byteSize, 1) <= argument.byteSize) return argument;
        const { extent } = argument;
        const position = argument.start + offset;
        if (position >= extent.start && position + byteSize <= extent.end) neighbour ??= argument;
      }
    }
    return neighbour;
  }

  close(): void {
    this.scope?.close();
  }
}

/** The owner of C's own memory that a callback is given. No pin can keep that. */
export const RETURNED_CALLBACK = {
  describeEnd: () => 'The callback that was given this segment has returned',
  reclaim() {},
};
