import { checkBoolean, checkOptions } from '../checks';
import { invalidType, misuse, show } from '../errors';
import { dataFieldsOf, type Shape, type ValueType } from '../layout/shape';
import type { Column } from './columns';
import type { RecordFormat } from './format';
import type { KeyField } from './types';

/** How a value is stored. native/schema/key_field.h numbers these the same. */
export const enum Kind {
  Unsigned,
  Signed,
  Float,
  Boolean,
  Chars,
  Variable,
}

interface Order {
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

interface Place {
  readonly name: string;
  /** Values of one family compare by value, whatever their widths. */
  readonly family: 'integer' | 'float' | 'boolean' | 'text' | 'bytes';
  readonly kind: Kind;
  /** Where the value is. For a variable one, where the u32 is that says where it ends. */
  readonly offset: number;
  /** The value's size. For a variable one, where the u32 is that says where it starts. */
  readonly width: number;
  readonly bigEndian?: boolean;
}

/** One value of a key. A struct or array field has a part for each value in it. */
export interface KeyPart extends Place, Order {
  readonly presenceOffset: number | undefined;
}

export interface Key {
  readonly parts: readonly KeyPart[];
  /** The record format and the parts, as native/schema/key.cc reads them. */
  readonly descriptor: Int32Array;
}

/** Checks a caller's field, or list of fields. `name` is the argument's, for errors. */
export function keyOf(format: RecordFormat, fields: unknown, name: string): Key {
  const list: unknown[] = Array.isArray(fields) ? Array.from(fields) : [fields];
  const parts = list.flatMap((entry) => {
    const { field, ...order } = keyFieldOf(entry, name);
    const column = format.columns.find((it) => it.name === field);
    if (column === undefined) {
      const known = format.columns.map((it) => it.name).join(', ');
      throw misuse(`Unknown field ${show(field)} in ${name}; the fields are ${known}`);
    }
    const { presenceOffset } = column;
    return placesOf(column).map((place) => ({ ...place, ...order, presenceOffset }));
  });
  if (parts.length === 0) throw invalidType(name, 'a field or more that hold a value', fields);
  return { parts, descriptor: descriptorOf(format, parts) };
}

export function descriptorOf(
  format: Pick<RecordFormat, 'fixedByteSize' | 'minByteSize'>,
  parts: readonly Omit<KeyPart, 'name' | 'family'>[],
): Int32Array {
  const slots = parts.flatMap((part) => [
    part.kind,
    part.offset,
    part.width,
    part.presenceOffset ?? -1,
    Number(part.bigEndian === true),
    Number(part.descending),
    Number(part.nullsFirst),
  ]);
  return Int32Array.from([format.fixedByteSize, format.minByteSize, ...slots]);
}

function keyFieldOf(entry: unknown, name: string): Order & { field: string } {
  const given = (typeof entry === 'string' ? { field: entry } : entry) as KeyField | undefined;
  const { field, descending = false, nulls = 'last' } = given ?? {};
  if (typeof field !== 'string') {
    throw invalidType(
      name,
      "a field's name, { field, descending, nulls } or a list of them",
      entry,
    );
  }
  checkOptions(given, ['field', 'descending', 'nulls']);
  checkBoolean('descending', descending);
  if (nulls !== 'first' && nulls !== 'last') throw invalidType('nulls', "'first' or 'last'", nulls);
  return { field, descending, nullsFirst: nulls === 'first' };
}

function placesOf(column: Column): Place[] {
  const { name, offset } = column;
  if (column.variable === undefined) return placesIn(column.shape, name, offset);
  const { family } = column.variable;
  if (family === 'json') throw misuse(`Field ${show(name)} is json, which cannot be in a key`);
  return [{ name, family, kind: Kind.Variable, offset: column.endOffset, width: offset }];
}

function placesIn(shape: Shape, name: string, offset: number): Place[] {
  const width = shape.byteSize;
  switch (shape.kind) {
    case 'value':
      return [{ name, ...storageOf(shape.type), offset, width, bigEndian: !shape.littleEndian }];
    case 'chars':
      return [{ name, family: 'text', kind: Kind.Chars, offset, width }];
    case 'array':
      return Array.from({ length: shape.count }, (_, index) =>
        placesIn(shape.element, `${name}[${index}]`, offset + index * shape.element.byteSize),
      ).flat();
    case 'struct':
      return dataFieldsOf(shape).flatMap((field) =>
        placesIn(field.shape, `${name}.${field.name}`, offset + field.offset),
      );
    default:
      throw misuse(`Field ${show(name)} is a union, which has no order and cannot be in a key`);
  }
}

function storageOf(type: ValueType): Pick<Place, 'family' | 'kind'> {
  if (type === 'bool') return { family: 'boolean', kind: Kind.Boolean };
  if (type.startsWith('f')) return { family: 'float', kind: Kind.Float };
  return { family: 'integer', kind: type.startsWith('i') ? Kind.Signed : Kind.Unsigned };
}
