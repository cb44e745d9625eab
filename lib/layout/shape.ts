/** The name of a value layout. */
export type ValueType =
  'i8' | 'u8' | 'i16' | 'u16' | 'i32' | 'u32' | 'i64' | 'u64' | 'f32' | 'f64' | 'bool' | 'pointer';

interface Dimensions {
  readonly byteSize: number;
  readonly byteAlignment: number;
  /** Set by `withByteAlignment`. A packed struct still honours such an alignment. */
  readonly isAlignmentForced?: true;
}

export interface ValueShape extends Dimensions {
  readonly kind: 'value';
  readonly type: ValueType;
  readonly littleEndian: boolean;
  /** For `timestamp`, an i64 that is read and written as a Date. */
  readonly isDate?: true;
}

export interface CharsShape extends Dimensions {
  readonly kind: 'chars';
}

export interface PaddingShape extends Dimensions {
  readonly kind: 'padding';
}

export interface ArrayShape extends Dimensions {
  readonly kind: 'array';
  readonly element: Shape;
  readonly count: number;
}

export interface Field {
  readonly name: string;
  readonly offset: number;
  readonly shape: Shape;
}

export interface GroupShape extends Dimensions {
  readonly kind: 'struct' | 'union';
  /** In declared order, `padding` fields included. */
  readonly fields: readonly Field[];
}

/** What a layout describes, as plain data. Shapes are trusted, so they never reach user code. */
export type Shape = ValueShape | CharsShape | PaddingShape | ArrayShape | GroupShape;

/** The fields that hold a value. */
export function dataFieldsOf(shape: GroupShape): Field[] {
  return shape.fields.filter((field) => field.shape.kind !== 'padding');
}

/** The ranges of a struct's bytes that belong to no value. */
export function gapsOf(shape: GroupShape): { offset: number; byteSize: number }[] {
  const gaps = [];
  let end = 0;
  for (const field of dataFieldsOf(shape)) {
    gaps.push({ offset: end, byteSize: field.offset - end });
    end = field.offset + field.shape.byteSize;
  }
  gaps.push({ offset: end, byteSize: shape.byteSize - end });
  return gaps.filter((gap) => gap.byteSize > 0);
}

/** Rounds up without 32-bit arithmetic. */
export function alignUp(offset: number, byteAlignment: number): number {
  return Math.ceil(offset / byteAlignment) * byteAlignment;
}

/** Renders a shape for people: `struct({ id: u32, name: chars(8) })`. */
export function showShape(shape: Shape): string {
  switch (shape.kind) {
    case 'value':
      return (shape.isDate ? 'timestamp' : shape.type) + (shape.littleEndian ? '' : '.bigEndian');
    case 'chars':
    case 'padding':
      return `${shape.kind}(${shape.byteSize})`;
    case 'array':
      return `array(${showShape(shape.element)}, ${shape.count})`;
    default: {
      const fields = shape.fields.map((field) => `${field.name}: ${showShape(field.shape)}`);
      return `${shape.kind}({ ${fields.join(', ')} })`;
    }
  }
}
