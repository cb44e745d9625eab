import type { Infer, InferInput, Layout, PointerLayout } from '../layout';
import type { MemorySegment, SegmentAllocator } from '../memory';

/** The type of `cString`. */
export interface CString {
  /** Tells it apart from a layout. */
  readonly kind: 'cString';
}

/** The type of a parameter or result: a value, struct or union layout, or `cString`. */
export type CType = Layout | CString;

/** The parameters and result of a C function or a callback. */
export interface CallbackSignature {
  /** The type of each parameter, in order. Default: none. */
  readonly parameters?: readonly CType[];
  /** The type of the result. Default: `void`. */
  readonly result?: CType;
}

/** Describes a C function. Nothing can check it against the library: a wrong one can crash. */
export interface Signature extends CallbackSignature {
  /** For a function declared with `...`: the types that these calls pass there. */
  readonly variadic?: readonly CType[];
  /** Makes each call return `{ result, errno }`. Default false. */
  readonly errno?: boolean;
}

/** A C function. If its result is a struct or union, the first argument is an allocator for it. */
export interface ForeignFunction<S extends Signature = Signature> {
  /**
   * Calls the function on this thread. Segments are pinned until C returns.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_CLOSED` and `ERR_OFFHEAP_OUT_OF_BOUNDS`
   * without calling C; afterwards, the first error that a callback threw during the call.
   * `ERR_OFFHEAP_MAPPED_FILE` if a segment lies in a mapped file that has been cut short.
   */
  (...values: Arguments<S>): Outcome<S>;
  /**
   * Makes the call on a thread of Node's pool. It rejects where the plain call throws, and with
   * `ERR_OFFHEAP_UNSUPPORTED` for a variadic function, a wrapped buffer, or C's own memory that a
   * callback was given.
   */
  readonly async: (...values: Arguments<S>) => Promise<Outcome<S>>;
}

/** The JavaScript side of a callback with the signature `S`. */
export type CallbackFunction<S extends CallbackSignature> = (
  ...values: AllFromC<ListOf<S, 'parameters'>>
) => S extends { readonly result: infer Result } ? ToC<Result> : void;

type Aggregate = { readonly kind: 'struct' | 'union' };

type ToC<T> = T extends CString
  ? string | null
  : T extends PointerLayout
    ? MemorySegment | bigint | null
    : T extends Aggregate
      ? MemorySegment
      : T extends Layout
        ? InferInput<T>
        : never;

type FromC<T> = T extends CString
  ? string | null
  : T extends PointerLayout | Aggregate
    ? MemorySegment
    : T extends Layout
      ? Infer<T>
      : never;

type AllToC<List extends readonly unknown[]> = { -readonly [I in keyof List]: ToC<List[I]> };
type AllFromC<List extends readonly unknown[]> = { -readonly [I in keyof List]: FromC<List[I]> };

type ListOf<S, Key extends string> = Key extends keyof S ? Extract<S[Key], readonly unknown[]> : [];

type Arguments<S> = [
  ...(S extends { readonly result: Aggregate } ? [allocator: SegmentAllocator] : []),
  ...AllToC<ListOf<S, 'parameters'>>,
  ...AllToC<ListOf<S, 'variadic'>>,
];

type ResultOf<S> = 'result' extends keyof S ? FromC<S['result']> : void;

type Outcome<S> = S extends { readonly errno: true }
  ? { result: ResultOf<S>; errno: number }
  : ResultOf<S>;
