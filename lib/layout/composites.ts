import { checkAlignment, checkBoolean, checkInteger, checkOptions } from '../checks';
import { invalidType, invalidValue, misuse, show } from '../errors';
import { createLayout, isLayout, shapeOf } from './layout';
import { alignUp, type Field, type GroupShape, type Shape } from './shape';
import type { ArrayLayout, Layout, LayoutFields, StructLayout, UnionLayout } from './types';

/** The options of `struct` and `union`. */
export interface StructOptions {
  /**
   * With true, leaves out the padding that aligns fields, as `__attribute__((packed))` does in C.
   * With a power of two, aligns no field to more than that, as `#pragma pack(n)` does. Default false.
   */
  readonly packed?: boolean | number;
  /** The least alignment of the whole, a power of two. The size is rounded up to it. Default 1. */
  readonly byteAlignment?: number;
}

/**
 * `count` elements with no gaps between them. It reads as an array, and a write takes an array or
 * typed array of exactly that length.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`
 */
export function array<Element extends Layout>(
  element: Element,
  count: number,
): ArrayLayout<Element> {
  const shape = shapeOf(element, 'element');
  checkInteger('count', count);
  if (shape.kind === 'padding') throw misuse('An array cannot hold padding; use a longer padding');
  return createLayout({
    kind: 'array',
    element: shape,
    count,
    byteSize: checkedByteSize(shape.byteSize * count),
    byteAlignment: shape.byteAlignment,
    isAlignmentForced: shape.isAlignmentForced,
  });
}

/**
 * Fields in declared order, placed and padded as a C compiler does. It reads as a plain object. A
 * write needs every field, ignores other properties, and zeroes the padding.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, also for a field named `__proto__` or like an index.
 */
export function struct<Fields extends LayoutFields>(
  fields: Fields,
  options: StructOptions = {},
): StructLayout<Fields> {
  return createGroup('struct', fields, options);
}

/**
 * Members that share their bytes. A read returns every member's view of them. A write takes one
 * member and zeroes the rest, or takes what a read returned.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, also for a member named `__proto__` or like an index.
 */
export function union<Members extends LayoutFields>(
  members: Members,
  options: StructOptions = {},
): UnionLayout<Members> {
  return createGroup('union', members, options);
}

function createGroup<L>(kind: GroupShape['kind'], parts: unknown, options: StructOptions): L {
  checkOptions(options, ['packed', 'byteAlignment']);
  const { packed = false, byteAlignment: leastAlignment = 1 } = options;
  if (typeof packed === 'number') checkAlignment('packed', packed);
  else checkBoolean('packed', packed);
  checkAlignment('byteAlignment', leastAlignment);

  const fields: Field[] = [];
  let byteAlignment = leastAlignment;
  let end = 0;
  const entries = fieldEntriesOf(parts);
  for (const [name, layout] of entries) {
    const shape = shapeOf(layout, `Field ${show(name)}`);
    const alignment = alignmentOf(shape, packed);
    const offset = kind === 'union' ? 0 : alignUp(end, alignment);
    fields.push({ name, offset, shape });
    end = Math.max(end, offset + shape.byteSize);
    byteAlignment = Math.max(byteAlignment, alignment);
  }
  const byteSize = checkedByteSize(alignUp(end, byteAlignment));
  return createLayout(
    { kind, fields, byteSize, byteAlignment },
    Object.freeze(Object.fromEntries(entries)),
  );
}

/** As in GCC and Clang, `alignas` on a member wins over the attribute, but not over the pragma. */
function alignmentOf(shape: Shape, packed: boolean | number): number {
  if (typeof packed === 'number') return Math.min(shape.byteAlignment, packed);
  return packed && !shape.isAlignmentForced ? 1 : shape.byteAlignment;
}

/**
 * The entries of a caller's `{ name: type }` object. Refuses the names whose place in the order, or
 * whose presence, JavaScript does not keep.
 * @internal
 */
export function fieldEntriesOf(fields: unknown): [string, unknown][] {
  if (typeof fields !== 'object' || fields === null || Array.isArray(fields) || isLayout(fields)) {
    throw invalidType('fields', 'an object such as { id: u32 }', fields);
  }
  // In an object literal, `__proto__: u8` sets the prototype and makes no property.
  if (Object.hasOwn(fields, '__proto__') || isLayout(Object.getPrototypeOf(fields))) {
    throw misuse("A field cannot be named '__proto__'; choose another name");
  }
  for (const name of Reflect.ownKeys(fields)) {
    if (typeof name === 'symbol') throw invalidType('The name of a field', 'a string', name);
    if (/^(0|[1-9]\d*)$/.test(name)) {
      throw misuse(`A field cannot be named '${name}', as JavaScript reorders such keys`);
    }
  }
  const entries = Object.entries(fields);
  if (entries.length === 0) throw invalidType('fields', 'an object with a field or more', fields);
  return entries;
}

function checkedByteSize(byteSize: number): number {
  if (Number.isSafeInteger(byteSize)) return byteSize;
  throw invalidValue('The size of a layout', 'under 2^53 bytes', byteSize);
}
