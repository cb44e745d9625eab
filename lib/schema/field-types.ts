import { invalidType, misuse } from '../errors';
import { isLayout } from '../layout/layout';
import type { Layout } from '../layout/types';
import type { NullableType, VariableType } from './types';
import { bytesCodec, textCodec, type VariableCodec } from './variable';

/** What a caller's field type stands for. */
export type FieldType = { readonly isNullable: boolean } & (
  | { readonly layout: Layout; readonly variable?: undefined }
  | { readonly layout?: undefined; readonly variable: VariableCodec }
);

const meanings = new WeakMap<object, FieldType>();

function define<Token>(kind: string, meaning: FieldType): Token {
  const token = Object.freeze({ kind });
  meanings.set(token, meaning);
  return token as Token;
}

/** `name` is the argument's, for the error. */
export function fieldTypeOf(type: unknown, name: string): FieldType {
  if (isLayout(type)) return { layout: type, isNullable: false };
  const meaning = meanings.get(type as object);
  if (meaning !== undefined) return meaning;
  throw invalidType(name, 'a layout such as u32, or utf8, bytes or nullable(...)', type);
}

/** A string of any length. It may hold NULs, but no lone surrogate. */
export const utf8: VariableType<string> = define('utf8', {
  variable: textCodec,
  isNullable: false,
});

/** Bytes of any length. A write takes any `Uint8Array`; a read gives a `Buffer` of its own. */
export const bytes: VariableType<Buffer, Uint8Array> = define('bytes', {
  variable: bytesCodec,
  isNullable: false,
});

/**
 * A value of `type`, or null. A field that is `undefined` or missing reads back as null.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`
 */
export function nullable<Value, Input>(
  type: Layout<Value, Input> | VariableType<Value, Input>,
): NullableType<Value, Input> {
  const meaning = fieldTypeOf(type, 'type');
  if (meaning.layout?.kind === 'padding') throw misuse('Padding holds no value, so cannot be null');
  return define('nullable', { ...meaning, isNullable: true });
}
