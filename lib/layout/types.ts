declare const types: unique symbol;

/** Whatever describes values, for {@link Infer} and {@link InferInput}. */
export interface Typed<Value = unknown, Input = Value> {
  /** For the compiler only. */
  readonly [types]: { readonly value: Value; readonly input: Input };
}

/**
 * The size, alignment and meaning of a run of bytes. Layouts are immutable. `Value` is what a read
 * returns, and `Input` what a write takes.
 */
export interface Layout<Value = unknown, Input = Value> extends Typed<Value, Input> {
  /** Which function or constant made the layout. */
  readonly kind: 'value' | 'chars' | 'padding' | 'array' | 'struct' | 'union';
  /** The size in bytes, with padding. It is also the distance from one record to the next. */
  readonly byteSize: number;
  /** The power of two that the address of a record should be a multiple of. */
  readonly byteAlignment: number;

  /**
   * The same layout and size with another alignment, as `alignas` sets for a C member or variable.
   * It holds inside a struct with `packed: true` too, but a number for `packed` caps it.
   * @param byteAlignment A power of two, up to 2^30.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`
   */
  withByteAlignment(byteAlignment: number): this;

  /**
   * The offset in bytes of the part that a path of field names and array indexes leads to.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for an unknown name or index.
   */
  offsetOf(...path: readonly (string | number)[]): number;

  /**
   * Reads and writes one part of the records in a segment; with no path, whole records. Make it
   * once, outside the loop.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for an unknown name or index, or for padding.
   */
  // Naming `Value` here, and not `Self`, would keep a `Layout<string>` from being a `Layout`.
  accessor<Self extends Typed, const Path extends readonly (string | number)[]>(
    this: Self,
    ...path: Path & CheckedPath<Infer<Self>, Path>
  ): Accessor<PartOf<Infer<Self>, Path>, PartOf<InferInput<Self>, Path>>;
}

/** A number, a boolean or an address. It is little-endian and aligned to its size. */
export interface ValueLayout<Value = unknown, Input = Value> extends Layout<Value, Input> {
  readonly kind: 'value';
  /** The same value, stored with its most significant byte first. */
  readonly bigEndian: this;
}

/** Text of a fixed size. */
export interface CharsLayout extends Layout<string> {
  readonly kind: 'chars';
}

/** Unused bytes, from `padding`. */
export interface PaddingLayout extends Layout<undefined> {
  readonly kind: 'padding';
}

/** A fixed number of elements, from `array`. */
export interface ArrayLayout<Element extends Layout = Layout> extends Layout<
  Infer<Element>[],
  ArrayLike<InferInput<Element>>
> {
  readonly kind: 'array';
}

/** The fields of a struct or the members of a union, in order. */
export type LayoutFields = Readonly<Record<string, Layout>>;

/** Named fields one after another, from `struct`. */
export interface StructLayout<Fields extends LayoutFields = LayoutFields> extends Layout<
  { -readonly [Name in DataNames<Fields>]: Infer<Fields[Name]> },
  { readonly [Name in DataNames<Fields>]: InferInput<Fields[Name]> }
> {
  readonly kind: 'struct';
  /** The fields that it was made from, so that `schema({ ...Point.fields, name: utf8 })` works. */
  readonly fields: Readonly<Fields>;
}

/** Named members that share their bytes, from `union`. */
export interface UnionLayout<Members extends LayoutFields = LayoutFields> extends Layout<
  { -readonly [Name in DataNames<Members>]: Infer<Members[Name]> },
  { [Name in DataNames<Members>]: Record<Name, InferInput<Members[Name]>> }[DataNames<Members>]
> {
  readonly kind: 'union';
  /** The members that it was made from. */
  readonly fields: Readonly<Members>;
}

/** The type of what reading a layout returns. */
export type Infer<L extends Typed> = L[typeof types]['value'];

/** The type of what writing a layout takes: also numbers for 64-bit integers, and typed arrays. */
export type InferInput<L extends Typed> = L[typeof types]['input'];

/** Stands for `MemorySegment`, which is declared a layer above. Nothing else is accepted. */
interface Segment {
  readonly byteSize: number;
  readonly address: bigint;
}

/** Reads and writes one part of each record, in a segment that holds records back to back. */
export interface Accessor<Value, Input = Value> {
  /**
   * Reads a copy of the part.
   * @param index Counts records, not bytes. Default 0.
   * @throws `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_OUT_OF_BOUNDS`
   */
  get(this: void, segment: Segment, index?: number | bigint): Value;
  /**
   * Writes all of `value`, or nothing.
   * @throws `ERR_OFFHEAP_INVALID_RECORD`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_OUT_OF_BOUNDS`,
   * `ERR_OFFHEAP_READ_ONLY`
   */
  set(this: void, segment: Segment, index: number | bigint, value: Input): void;
}

type DataNames<Fields> = {
  [Name in keyof Fields]: Fields[Name] extends PaddingLayout ? never : Name;
}[keyof Fields];

/** The type at the end of a path; `never` if there is no such part. */
type PartOf<Whole, Path> = unknown extends Whole
  ? unknown
  : Path extends readonly []
    ? Whole
    : Path extends readonly [infer Step, ...infer Rest]
      ? PartOf<Child<Whole, Step>, Rest>
      : unknown;

/** `Path` if it leads somewhere, and otherwise a type that no arguments have. */
type CheckedPath<Whole, Path> = [PartOf<Whole, Path>] extends [never] ? never : unknown;

type Child<Whole, Step> = Whole extends object
  ? Step extends keyof Whole
    ? Whole[Step]
    : string extends Step
      ? unknown
      : never
  : never;
