import type { Infer, InferInput, Layout, PaddingLayout, Typed } from '../layout/types';

/** A field whose size varies from record to record: `utf8` or `bytes`. */
export interface VariableType<Value = unknown, Input = Value> extends Typed<Value, Input> {
  readonly kind: 'utf8' | 'bytes';
}

/** A field that may be null. */
export interface NullableType<Value = unknown, Input = Value> extends Typed<
  Value | null,
  Input | null | undefined
> {
  readonly kind: 'nullable';
}

/** The fields of a schema, in order. */
export type SchemaFields = Readonly<Record<string, Layout | VariableType | NullableType>>;

/** Records with a nullable or variable-length field. Schemas are immutable. */
export interface Schema<Value = unknown, Input = Value> extends Typed<Value, Input> {
  readonly kind: 'schema';
  /** The size of each record, or undefined if there is a `utf8` or `bytes` field. */
  readonly byteSize: number | undefined;
  /**
   * The bytes of a fixed-size record, for reading and writing segments: a struct in which each
   * nullable field is a `struct({ value, isPresent: bool })`. Undefined if the size varies.
   */
  readonly layout: Layout | undefined;
}

/** What describes the records of a sort or join: a schema or a struct. */
export interface RecordType<Value = unknown, Input = unknown> extends Typed<Value, Input> {
  readonly kind: 'schema' | 'struct';
}

type NamesOf<Fields, Type> = {
  [Name in keyof Fields]: Fields[Name] extends Type ? Name : never;
}[keyof Fields];

export type RecordOf<Fields extends SchemaFields> = {
  -readonly [Name in Exclude<keyof Fields, NamesOf<Fields, PaddingLayout>>]: Infer<Fields[Name]>;
};

export type InputOf<Fields extends SchemaFields> = {
  readonly [
    Name in Exclude<keyof Fields, NamesOf<Fields, PaddingLayout | NullableType>>
  ]: InferInput<Fields[Name]>;
} & { readonly [Name in NamesOf<Fields, NullableType>]?: InferInput<Fields[Name]> };

/** One field of a key, and its order. */
export interface KeyField<Name extends string = string> {
  readonly field: Name;
  /** Default false. */
  readonly descending?: boolean;
  /** Where nulls go, whatever the direction. Default `'last'`. */
  readonly nulls?: 'first' | 'last';
}

/** The order of records: a field, or a list of fields with the most significant first. */
export type SortKey<Value = Record<string, unknown>> =
  | (keyof Value & string)
  | KeyField<keyof Value & string>
  | readonly ((keyof Value & string) | KeyField<keyof Value & string>)[];

/** Which records, in which order. */
export interface KeyOptions<Value = Record<string, unknown>, Input = Value> {
  readonly schema: RecordType<Value, Input>;
  readonly by: SortKey<NoInfer<Value>>;
}
