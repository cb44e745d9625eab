import '../dispose';
import { ExtentKind } from './extent';
import type { Scope, Span } from './scope';
import { bufferOver } from './span';
import { View } from './views';

/** Keeps a segment's bytes in place for I/O, even if its arena closes meanwhile. */
export interface Pin {
  /** The segment's bytes, with no copy. It is revoked on release. */
  readonly buffer: Buffer;
  /** Call it only once the I/O has ended: the memory may be reused at once. Safe to repeat. */
  release(): void;
  [Symbol.dispose](): void;
}

/** @internal */
export class SpanPin implements Pin {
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
      this.#view = new View(extent, start, byteSize, scope);
      this.buffer = Buffer.from(this.#view.get()!);
    }
    scope.pin();
    this.#scope = scope;
  }

  release(): void {
    const scope = this.#scope;
    if (scope === undefined) return;
    this.#scope = undefined;
    this.#view?.revoke(true);
    scope.unpin();
  }

  [Symbol.dispose](): void {
    this.release();
  }
}
