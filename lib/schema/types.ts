import type { Infer, InferInput, Layout, PaddingLayout, Typed } from '../layout/types';

/** The type of a value whose size varies: `utf8` or `bytes`. */
export interface VariableType<Value = unknown, Input = Value> extends Typed<Value, Input> {
  /** Which of the two types this is. */
  readonly kind: 'utf8' | 'bytes';
}

/** The type of `json`. Write `json as JsonType<User>` to tell the compiler what reads return. */
export interface JsonType<Value = unknown, Input = Value> extends Typed<Value, Input> {
  /** Tells this type from the others. */
  readonly kind: 'json';
}

/** The type of a value that may be null, as `nullable(...)` returns it. */
export interface NullableType<Value = unknown, Input = Value> extends Typed<
  Value | null,
  Input | null | undefined
> {
  /** Tells this type from the others. */
  readonly kind: 'nullable';
}

/** The fields of a schema: each name with its type, in order. */
export type SchemaFields = Readonly<
  Record<string, Layout | VariableType | JsonType | NullableType>
>;

/**
 * Describes records that have a nullable or variable-size field. `Value` is what a read returns,
 * and `Input` what a write takes. Schemas are immutable.
 */
export interface Schema<
  Value = unknown,
  Input = Value,
  Fields extends SchemaFields = SchemaFields,
> extends Typed<Value, Input> {
  /** Tells a schema from a struct. */
  readonly kind: 'schema';
  /** The fields that it was made from, so that `schema({ ...Order.fields, name: utf8 })` works. */
  readonly fields: Readonly<Fields>;
  /** The size of each record in bytes, or undefined with a `utf8`, `bytes` or `json` field. */
  readonly byteSize: number | undefined;
  /**
   * The layout of a fixed-size record, for reading and writing segments: a struct in which each
   * nullable field is a `struct({ value, isPresent: bool })`. Undefined if the size varies.
   */
  readonly layout: Layout | undefined;
}

/** What describes the records of a sort or join: a schema or a struct. */
export interface RecordType<Value = unknown, Input = unknown> extends Typed<Value, Input> {
  /** `'struct'` if every field is a layout. */
  readonly kind: 'schema' | 'struct';
}

type NamesOf<Fields, Type> = {
  [Name in keyof Fields]: Fields[Name] extends Type ? Name : never;
}[keyof Fields];

/** The record that a read of a schema with these fields returns. */
export type RecordOf<Fields extends SchemaFields> = {
  -readonly [Name in Exclude<keyof Fields, NamesOf<Fields, PaddingLayout>>]: Infer<Fields[Name]>;
};

/** The record that a write takes. Nullable fields may be left out. */
export type InputOf<Fields extends SchemaFields> = {
  readonly [
    Name in Exclude<keyof Fields, NamesOf<Fields, PaddingLayout | NullableType>>
  ]: InferInput<Fields[Name]>;
} & { readonly [Name in NamesOf<Fields, NullableType>]?: InferInput<Fields[Name]> };

/** One field of a key, and its order. */
export interface KeyField<Name extends string = string> {
  /** The field's name in the schema. */
  readonly field: Name;
  /** Whether larger values come first. Default false. */
  readonly descending?: boolean;
  /** Where nulls go, whatever the direction. Default `'last'`. */
  readonly nulls?: 'first' | 'last';
}

/** The order of records: a field, or a list of fields with the most significant first. */
export type SortKey<Value = Record<string, unknown>> =
  | (keyof Value & string)
  | KeyField<keyof Value & string>
  | readonly ((keyof Value & string) | KeyField<keyof Value & string>)[];

/** The type of some records, and the order to put them in. */
export interface KeyOptions<Value = Record<string, unknown>, Input = Value> {
  /** The schema or struct that describes the records. */
  readonly schema: RecordType<Value, Input>;
  /** The field to order by, or a list of fields with the most significant first. */
  readonly by: SortKey<NoInfer<Value>>;
}
