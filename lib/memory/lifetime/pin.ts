import '../../dispose';
import { ExtentKind, NO_EXTENT } from '../blocks/extent';
import { NOBODY, Scope } from './scope';
import { bufferOver, bytesOver, checkIntact, type Span } from './span';
import { View } from './view';

/** Keeps a segment's bytes in place for I/O, even if its arena closes meanwhile. */
export interface Pin {
  /** The segment's bytes, with no copy. It becomes empty on release. */
  readonly buffer: Buffer;
  /** Call it only once the I/O has ended: the memory may be reused at once. Safe to repeat. */
  release(): void;
  /** As `release()`, for `using`. */
  [Symbol.dispose](): void;
}

/** @internal A pin for this package's own code: it makes no view, and works on read-only segments. */
export class SpanPin {
  /** Its `buffer` shows the neighbours, so users must never get it. Do not use it after `release`. */
  readonly bytes: Uint8Array;
  /** False if V8 owns the bytes. Users can then detach them, so only synchronous use is safe. */
  readonly isNative: boolean;
  #scope: Scope | undefined;

  /** The span's scope must be open, and the pin must stay reachable until it is released. */
  constructor(span: Span) {
    this.bytes = bytesOver(span);
    this.isNative = span.extent.kind !== ExtentKind.Wrapped;
    span.scope.pin();
    this.#scope = span.scope;
  }

  /** Safe to repeat. */
  release(): void {
    const scope = this.#scope;
    this.#scope = undefined;
    scope?.unpin();
  }
}

/** @internal The pin that users get. */
export class BufferPin implements Pin {
  // As `View.kept`.
  static readonly kept = new BufferPin({
    scope: new Scope(NOBODY),
    extent: NO_EXTENT,
    start: 0,
    byteSize: 0,
  });

  readonly buffer: Buffer;
  #scope: Scope | undefined;
  readonly #view: View | undefined;

  /** The span's scope must be open. */
  constructor(span: Span) {
    const { scope, extent, start, byteSize } = span;
    if (byteSize === 0) {
      this.buffer = Buffer.alloc(0);
    } else if (extent.kind === ExtentKind.Wrapped) {
      this.buffer = bufferOver(span);
    } else {
      this.#view = View.open(extent, start, byteSize, scope, false);
      this.buffer = Buffer.from(this.#view.get()!);
    }
    scope.pin();
    this.#scope = scope;
  }

  release(): void {
    const scope = this.#scope;
    if (scope === undefined) return;
    this.#scope = undefined;
    if (this.#view?.revoke() === false) scope.noteEscape();
    scope.unpin();
  }

  [Symbol.dispose](): void {
    this.release();
  }
}

/** @internal Pins the open span while `use` runs, and until the promise that it may return settles. */
export function withPin(span: Span, use: (buffer: Buffer) => unknown): unknown {
  const pin = new BufferPin(span);
  const end = (): void => {
    try {
      checkIntact(span);
    } finally {
      pin.release();
    }
  };
  let isPending = false;
  try {
    const result = use(pin.buffer);
    if (typeof (result as Partial<PromiseLike<unknown>> | null)?.then !== 'function') return result;
    const settled = Promise.resolve(result).finally(end);
    isPending = true;
    return settled;
  } finally {
    if (!isPending) end();
  }
}
