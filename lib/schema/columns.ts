import { struct } from '../layout/composites';
import { shapeOf } from '../layout/layout';
import { dataFieldsOf, type GroupShape, type Shape } from '../layout/shape';
import type { Layout } from '../layout/types';
import { bool } from '../layout/values';
import type { FieldType } from './field-types';
import type { VariableCodec } from './variable';

interface ColumnBase {
  readonly name: string;
  readonly offset: number;
  /** Where the byte is that is 0 for null; undefined if the field cannot be null. */
  readonly presenceOffset?: number;
}

export interface FixedColumn extends ColumnBase {
  readonly shape: Shape;
  readonly variable?: undefined;
}

/** The u32s at `offset` and `endOffset` say where in the record the value starts and ends. */
export interface VariableColumn extends ColumnBase {
  readonly variable: VariableCodec;
  readonly endOffset: number;
  /** In an item, the first variable value starts here, and has no u32 at `offset`. */
  readonly fixedStart?: number;
  /** In an item, the last variable value ends with the item, and has no u32 at `endOffset`. */
  readonly isLast?: boolean;
}

/** Where one field lies in a serialized record. */
export type Column = FixedColumn | VariableColumn;

export interface Arrangement {
  readonly columns: readonly Column[];
  /** The part that every record has. */
  readonly headByteSize: number;
  /** Describes the bytes of a fixed-size record. */
  readonly layout?: Layout;
}

export type Fields = readonly (readonly [name: string, type: FieldType])[];

export function arrangeStruct(layout: Layout): Arrangement {
  const shape = shapeOf(layout) as GroupShape;
  return { columns: dataFieldsOf(shape), headByteSize: shape.byteSize, layout };
}

export function arrange(fields: Fields): Arrangement {
  return fields.some(([, type]) => type.variable) ? arrangeVariable(fields) : arrangeFixed(fields);
}

/** As a C struct, with each nullable field as a struct of its value and a flag. */
function arrangeFixed(fields: Fields): Arrangement {
  const members = fields.map(([name, { layout, isNullable }]) => {
    const value = layout as Layout;
    return [name, isNullable ? struct({ value, isPresent: bool }) : value] as const;
  });
  const raw = arrangeStruct(struct(Object.fromEntries(members)));
  const types = new Map(fields);
  const columns = raw.columns.map((column): Column => {
    const { name, offset, shape } = column as FixedColumn;
    if (!types.get(name)?.isNullable) return column;
    const [value, flag] = (shape as GroupShape).fields;
    return { name, offset, shape: value.shape, presenceOffset: offset + flag.offset };
  });
  return { ...raw, columns };
}

/** The record's size as a u32, then the fields with no padding, then the variable values. */
function arrangeVariable(fields: Fields): Arrangement {
  const columns: Column[] = [];
  let previous: { endOffset: number } | undefined;
  let end = 4;
  for (const [name, { layout, variable, isNullable }] of fields) {
    if (layout?.kind === 'padding') continue;
    const presenceOffset = isNullable ? end++ : undefined;
    if (variable === undefined) {
      columns.push({ name, offset: end, presenceOffset, shape: shapeOf(layout) });
      end += layout.byteSize;
    } else {
      // A value ends where the next one starts, and the last one where the record ends.
      if (previous !== undefined) previous.endOffset = end;
      const column = { name, offset: end, presenceOffset, variable, endOffset: 0 };
      columns.push(column);
      previous = column;
      end += 4;
    }
  }
  return { columns, headByteSize: end };
}

/**
 * For an item, whose size is kept elsewhere: the fields with no padding, a u32 for the start of
 * each variable value but the first, then the variable values. It needs a variable field.
 */
export function arrangeItem(fields: Fields): Arrangement {
  const columns: Column[] = [];
  const variables: { -readonly [Name in keyof VariableColumn]: VariableColumn[Name] }[] = [];
  let end = 0;
  for (const [name, { layout, variable, isNullable }] of fields) {
    if (layout?.kind === 'padding') continue;
    const presenceOffset = isNullable ? end++ : undefined;
    if (variable === undefined) {
      columns.push({ name, offset: end, presenceOffset, shape: shapeOf(layout) });
      end += layout.byteSize;
    } else {
      const column = { name, offset: 0, presenceOffset, variable, endOffset: 0 };
      columns.push(column);
      variables.push(column);
    }
  }
  for (let index = 1; index < variables.length; index++, end += 4) {
    variables[index].offset = variables[index - 1].endOffset = end;
  }
  variables[0].fixedStart = end;
  variables[variables.length - 1].isLast = true;
  return { columns, headByteSize: end };
}
