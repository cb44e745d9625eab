// Plain views of a span, whose scope must be open.
import { invalidType, invalidValue, unsupported } from '../../errors';
import { ExtentKind } from '../blocks/extent';
import { bufferOver, type Span } from '../lifetime/span';

/** `Float64Array`, `Int32Array` or any other class of typed array. */
export interface TypedArrayClass<T> {
  /** The size of one element: 1, 2, 4 or 8. */
  readonly BYTES_PER_ELEMENT: number;
  /** Makes an array of `length` elements over `buffer`. */
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T;
}

/** @internal */
export function exposeArrayBuffer({ scope, extent, start, byteSize }: Span): ArrayBuffer {
  if (byteSize === 0) return new ArrayBuffer(0);
  if (extent.kind !== ExtentKind.Wrapped) return scope.expose(extent, start, byteSize);
  // A second buffer over V8's memory would dangle once the first was transferred or collected.
  const { buffer } = extent.bytes;
  if (byteSize === buffer.byteLength) return buffer as ArrayBuffer;
  throw unsupported('Part of a wrapped buffer has no ArrayBuffer of its own; use asBuffer()');
}

/** @internal */
export function exposeBuffer(span: Span): Buffer {
  const isWrapped = span.extent.kind === ExtentKind.Wrapped && span.byteSize > 0;
  return isWrapped ? bufferOver(span) : Buffer.from(exposeArrayBuffer(span));
}

/** @internal Reads from the class, which may run user code. */
export function elementSizeOf(Class: TypedArrayClass<unknown>): number {
  const size: unknown = typeof Class === 'function' ? Class.BYTES_PER_ELEMENT : undefined;
  if (size === 1 || size === 2 || size === 4 || size === 8) return size;
  throw invalidType('The class', 'a typed array class, such as Float64Array', Class);
}

/** @internal */
export function exposeTypedArray<T>(span: Span, Class: TypedArrayClass<T>, elementSize: number): T {
  const { extent, start, byteSize } = span;
  const multiple = `a multiple of the element size, ${elementSize}`;
  if (byteSize % elementSize !== 0) throw invalidValue("The segment's size", multiple, byteSize);
  if (byteSize > 0 && extent.paddingAt(start, elementSize) !== 0) {
    throw invalidValue("The segment's address", multiple, extent.addressOf(start));
  }
  const { buffer, byteOffset } =
    extent.kind === ExtentKind.Wrapped
      ? exposeBuffer(span)
      : { buffer: exposeArrayBuffer(span), byteOffset: 0 };
  return new Class(buffer as ArrayBuffer, byteOffset, byteSize / elementSize);
}
