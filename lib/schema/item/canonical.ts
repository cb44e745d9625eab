import { misuse } from '../../errors';
import { dataFieldsOf, type Shape } from '../../layout/shape';
import type { Column } from '../columns';
import type { Cursor } from '../cursor';

type Rewrite = (view: DataView, at: number) => void;

function hasUnion(shape: Shape): boolean {
  if (shape.kind === 'array') return hasUnion(shape.element);
  if (shape.kind === 'struct') return shape.fields.some((field) => hasUnion(field.shape));
  return shape.kind === 'union';
}

/** @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for what a join could not have in its key either. */
export function checkKeyColumns(columns: readonly Column[]): void {
  for (const column of columns) {
    if (column.variable ? column.variable.family === 'json' : hasUnion(column.shape)) {
      const what = column.variable ? 'json' : 'a union';
      throw misuse(`A key cannot hold ${what}, as equal values may differ in their bytes`);
    }
  }
}

/**
 * Returns what leaves one NaN and one zero in an item, or undefined if it has no float. Encoders
 * already write zeros for padding and for nulls.
 */
export function canonicalizerOf(
  columns: readonly Column[],
): ((cursor: Cursor, start: number) => void) | undefined {
  const rewrite = rewriteParts(columns.filter((column) => column.variable === undefined));
  return rewrite && ((cursor, start) => rewrite(cursor.view, start));
}

function rewriteParts(parts: readonly { offset: number; shape: Shape }[]): Rewrite | undefined {
  const steps = parts.flatMap(({ offset, shape }) => {
    const rewrite = rewriteOf(shape);
    return rewrite ? [{ offset, rewrite }] : [];
  });
  if (steps.length === 0) return undefined;
  return (view, at) => {
    for (const { offset, rewrite } of steps) rewrite(view, at + offset);
  };
}

function rewriteOf(shape: Shape): Rewrite | undefined {
  if (shape.kind === 'struct') return rewriteParts(dataFieldsOf(shape));
  if (shape.kind === 'array') {
    const { element, count } = shape;
    const rewrite = rewriteOf(element);
    if (rewrite === undefined) return undefined;
    return (view, at) => {
      for (let index = 0; index < count; index++) rewrite(view, at + index * element.byteSize);
    };
  }
  if (shape.kind !== 'value' || !shape.type.startsWith('f')) return undefined;
  const little = shape.littleEndian;
  if (shape.type === 'f32') {
    return (view, at) => {
      const value = view.getFloat32(at, little);
      if (!value) view.setUint32(at, value === 0 ? 0 : 0x7fc00000, little);
    };
  }
  return (view, at) => {
    const value = view.getFloat64(at, little);
    if (!value) view.setBigUint64(at, value === 0 ? 0n : 0x7ff8000000000000n, little);
  };
}
