import { inspect } from 'node:util';
import { invalidType, misuse } from '../errors';
import { isLayout } from '../layout/layout';
import type { Layout } from '../layout/types';
import type { JsonType, NullableType, VariableType } from './types';
import { bytesCodec, jsonCodec, textCodec, type VariableCodec } from './variable';

/** What a caller's field type stands for. */
export type FieldType = { readonly isNullable: boolean } & (
  | { readonly layout: Layout; readonly variable?: undefined }
  | { readonly layout?: undefined; readonly variable: VariableCodec }
);

const meanings = new WeakMap<object, FieldType>();

function define<Token>(kind: string, meaning: FieldType): Token {
  const token = finishType({ kind }, showFieldType(meaning, String));
  meanings.set(token, meaning);
  return token as Token;
}

/** Undefined for anything but a field type. */
export function meaningOf(type: unknown): FieldType | undefined {
  return isLayout(type) ? { layout: type, isNullable: false } : meanings.get(type as object);
}

/** `name` is the argument's, for the error. */
export function fieldTypeOf(type: unknown, name: string): FieldType {
  const meaning = meaningOf(type);
  if (meaning !== undefined) return meaning;
  throw invalidType(name, 'a layout such as u32, or utf8, bytes, json or nullable(...)', type);
}

/** Renders a field type as the expression that makes it. `showLayout` renders the layout in it. */
export function showFieldType(type: FieldType, showLayout: (layout: Layout) => string): string {
  const { layout, variable, isNullable } = type;
  const text = variable ? variable.family.replace('text', 'utf8') : showLayout(layout);
  return isNullable ? `nullable(${text})` : text;
}

/** Freezes `type`, and has `console.log` print it as `text`. */
export function finishType<Type extends object>(type: Type, text: string): Type {
  return Object.freeze(Object.defineProperty(type, inspect.custom, { value: () => text }));
}

/** The type of a string of any length, stored as UTF-8. It may hold NULs, but no lone surrogate. */
export const utf8: VariableType<string> = define('utf8', {
  variable: textCodec,
  isNullable: false,
});

/** The type of bytes of any length. A write takes any `Uint8Array`; a read returns a new `Buffer`. */
export const bytes: VariableType<Buffer, Uint8Array> = define('bytes', {
  variable: bytesCodec,
  isNullable: false,
});

/**
 * The type of any value that `JSON.stringify` can write. A read returns what `JSON.parse` makes of
 * that text, so a `Date` comes back as a string. It cannot be part of a key. A cycle, a bigint or
 * `undefined` is `ERR_OFFHEAP_INVALID_RECORD`.
 * @example
 * const value = json as JsonType<{ name: string }>; // Types the reads; nothing checks it.
 */
export const json: JsonType = define('json', { variable: jsonCodec, isNullable: false });

/**
 * The type of a value of `type`, or null. A field that is `undefined` or missing reads back as null.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for padding, a schema, or anything that is not a type.
 */
export function nullable<Value, Input>(
  type: Layout<Value, Input> | VariableType<Value, Input> | JsonType<Value, Input>,
): NullableType<Value, Input> {
  const meaning = fieldTypeOf(type, 'type');
  if (meaning.layout?.kind === 'padding') throw misuse('Padding holds no value, so cannot be null');
  return define('nullable', { ...meaning, isNullable: true });
}
