import { invalidType, misuse, outOfBounds, showBytes } from '../errors';
import { type Layout, pointer, type PointerLayout } from '../layout';
import { isStorable } from '../layout/codec/chars';
import { leafOf } from '../layout/codec/leaf-of';
import { createLayout, isLayout, shapeOf } from '../layout/layout';
import { type Shape, showShape, type ValueShape, type ValueType } from '../layout/shape';
import { bytesOver, checkIntact } from '../memory/lifetime/span';
import { MemorySegment, segmentInternals } from '../memory/segment/segment';
import { type ByValueType, byValueTypeOf } from './by-value';
import type { Call, Receiver } from './call';
import type { KoffiType } from './koffi';
import type { CString } from './types';

/** How one parameter or result crosses between JavaScript and C. It runs no user code. */
export interface Recipe {
  readonly type: KoffiType;
  /** Equal for equal koffi types. */
  readonly key: string;
  /** Checks a value and converts it for koffi. `call` pins what C will point at. */
  readonly toC: (value: unknown, call: Call) => unknown;
  readonly fromC: (value: unknown, receiver: Receiver) => unknown;
  /** What C gets from a callback that failed. */
  readonly zero: unknown;
  /** Set if the recipe needs neither a call nor a receiver. */
  readonly isPlain?: true;
  /** Set for a struct or union. */
  readonly byValue?: { readonly layout: Layout; readonly passing: ByValueType };
}

/**
 * A `const char *` that is a JavaScript string or null on our side. An argument is copied as UTF-8
 * for the length of the call. A result is copied, and never freed.
 */
export const cString: CString = Object.freeze({ kind: 'cString' });

const targetSizes = new WeakMap<object, number>();

/**
 * A `pointer` to a `target`. From C it yields a segment of the target's size, unless it is null; to
 * C it refuses a smaller segment. As a field it is a plain `pointer`.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`
 */
export function pointerTo(target: Layout): PointerLayout;
export function pointerTo(target: Layout, count?: unknown, list?: unknown): PointerLayout {
  // `layouts.map(pointerTo)` passes an index and the array.
  if (count !== undefined && !Array.isArray(list)) {
    throw misuse('pointerTo() takes one layout; for several elements pass array(layout, count)');
  }
  const { byteSize } = shapeOf(target, 'target');
  const layout = createLayout<PointerLayout>(shapeOf(pointer));
  targetSizes.set(layout, byteSize);
  return layout;
}

/** `name` starts the recipe's messages: `Argument 2 of qsort`. */
export function recipeOf(type: unknown, name: string, isVariadic = false): Recipe {
  if (type === cString) return stringRecipe(name);
  if (!isLayout(type)) throw invalidType(name, 'described by a layout or cString', type);
  const shape = shapeOf(type);
  if (shape.kind === 'struct' || shape.kind === 'union') return byValueRecipe(type, shape, name);
  if (shape.kind !== 'value' || !shape.littleEndian) {
    const advice = shape.kind === 'value' ? 'drop bigEndian' : 'use pointerTo() or cString';
    throw misuse(`${name} cannot be ${showShape(shape)}, as C passes no such value; ${advice}`);
  }
  if (shape.isDate) throw misuse(`${name} cannot be a timestamp, as C has no such type; use i64`);
  if (shape.type === 'pointer') return pointerRecipe(targetSizes.get(type) ?? 0, name);
  return isVariadic ? promotedRecipe(shape, name) : scalarRecipe(shape, name);
}

const C_TYPES: Record<ValueType, string> = {
  i8: 'int8_t',
  u8: 'uint8_t',
  i16: 'int16_t',
  u16: 'uint16_t',
  i32: 'int32_t',
  u32: 'uint32_t',
  i64: 'int64_t',
  u64: 'uint64_t',
  f32: 'float',
  f64: 'double',
  bool: 'bool',
  pointer: 'void *',
};

const unchanged = (value: unknown): unknown => value;

function scalarRecipe(shape: ValueShape, name: string): Recipe {
  const { accepts, refuse } = leafOf(shape);
  const type = C_TYPES[shape.type];
  const isBig = shape.type === 'i64' || shape.type === 'u64';
  return {
    type,
    key: type,
    toC(value) {
      if (!accepts(value)) throw refuse(value).toArgumentError(name);
      return value;
    },
    // koffi returns a number whenever one would do.
    fromC: isBig ? (value) => BigInt(value as number | bigint) : unchanged,
    zero: shape.type === 'bool' ? false : 0,
    isPlain: true,
  };
}

/** After a `...`, C widens a float to a double and anything narrower than an int to an int. */
function promotedRecipe(shape: ValueShape, name: string): Recipe {
  const recipe = scalarRecipe(shape, name);
  if (shape.type !== 'f32' && shape.byteSize >= 4) return recipe;
  const type = shape.type === 'f32' ? C_TYPES.f64 : C_TYPES.i32;
  const toC: Recipe['toC'] = (value, call) => Math.fround(Number(recipe.toC(value, call)));
  return { ...recipe, type, key: type, toC };
}

function stringRecipe(name: string): Recipe {
  return {
    type: 'str',
    key: 'str',
    toC(value) {
      if (value === null || (typeof value === 'string' && isStorable(value))) return value;
      throw invalidType(name, 'null or a string with no NUL and no lone surrogate', value);
    },
    fromC: unchanged,
    zero: null,
    isPlain: true,
  };
}

function checkRoom(segment: MemorySegment, byteSize: number, name: string): void {
  const found = segmentInternals.spanOf(segment).byteSize;
  if (found >= byteSize) return;
  throw outOfBounds(`${name} must hold ${showBytes(byteSize)}; the segment has ${found}`);
}

function pointerRecipe(targetSize: number, name: string): Recipe {
  return {
    type: C_TYPES.pointer,
    key: C_TYPES.pointer,
    toC(value, call) {
      if (value === null || value === MemorySegment.NULL) return null;
      if (segmentInternals.isSegment(value)) {
        if (targetSize > 0) checkRoom(value, targetSize, name);
        return call.hold(value);
      }
      if (typeof value === 'bigint' && BigInt.asUintN(64, value) === value) return value;
      throw invalidType(name, 'a MemorySegment, an address as a bigint, or null', value);
    },
    fromC: (address, receiver) => receiver.segmentAt(address as bigint | null, targetSize),
    zero: null,
  };
}

function byValueRecipe(layout: Layout, shape: Shape, name: string): Recipe {
  const { byteSize } = shape;
  const passing = byValueTypeOf(shape);
  return {
    type: passing.type,
    key: passing.key,
    toC(value) {
      if (!segmentInternals.isSegment(value)) {
        throw invalidType(name, `a MemorySegment that holds the ${shape.kind}`, value);
      }
      checkRoom(value, byteSize, name);
      const span = segmentInternals.spanOf(value);
      const bytes = bytesOver(span).slice(0, byteSize);
      checkIntact(span);
      return passing.pack(bytes);
    },
    fromC(passed) {
      const bytes = new Uint8Array(byteSize);
      passing.unpack(passed, bytes);
      return MemorySegment.wrap(bytes);
    },
    zero: passing.pack(new Uint8Array(byteSize)),
    byValue: { layout, passing },
  };
}
