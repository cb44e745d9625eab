import { types } from 'node:util';
import type { CharsShape, ValueShape, ValueType } from '../shape';
import { charsLeaf } from './chars';
import type { Leaf } from './codec';
import { Fault } from './fault';

/** The integers that are JavaScript numbers: DataView's name for each, and its range. */
export const SMALL_INTEGERS = {
  i8: { method: 'Int8', min: -(2 ** 7), max: 2 ** 7 - 1 },
  u8: { method: 'Uint8', min: 0, max: 2 ** 8 - 1 },
  i16: { method: 'Int16', min: -(2 ** 15), max: 2 ** 15 - 1 },
  u16: { method: 'Uint16', min: 0, max: 2 ** 16 - 1 },
  i32: { method: 'Int32', min: -(2 ** 31), max: 2 ** 31 - 1 },
  u32: { method: 'Uint32', min: 0, max: 2 ** 32 - 1 },
} as const;

type Rule = Pick<Leaf, 'accepts' | 'refuse'>;

function numberRule(expected: string, accepts: Rule['accepts'], takesBigInt = false): Rule {
  const refuse = (value: unknown): Fault => {
    const isRightType = typeof value === 'number' || (takesBigInt && typeof value === 'bigint');
    return new Fault(expected, value, isRightType ? RangeError : TypeError);
  };
  return { accepts, refuse };
}

function integerRule(type: keyof typeof SMALL_INTEGERS): Rule {
  const { min, max } = SMALL_INTEGERS[type];
  return numberRule(
    `an integer from ${min} to ${max} (${type})`,
    (value) => Number.isInteger(value) && (value as number) >= min && (value as number) <= max,
  );
}

const signedRule = numberRule(
  'a bigint from -2^63 to 2^63 - 1, or a safe integer (i64)',
  (value) =>
    typeof value === 'bigint' ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value),
  true,
);

const unsignedRule = (type: ValueType): Rule =>
  numberRule(
    `a bigint from 0 to 2^64 - 1, or a safe integer of at least 0 (${type})`,
    (value) =>
      typeof value === 'bigint'
        ? BigInt.asUintN(64, value) === value
        : Number.isSafeInteger(value) && (value as number) >= 0,
    true,
  );

// Rounding is what f32 is for, but a finite number must not turn into Infinity.
const floatRule = numberRule(
  'a number within ±3.4e38 (f32)',
  (value) =>
    typeof value === 'number' && (Number.isFinite(Math.fround(value)) || !Number.isFinite(value)),
);

const doubleRule = numberRule('a number (f64)', (value) => typeof value === 'number');

function write64(view: DataView, at: number, value: bigint | number, little: boolean): void {
  if (typeof value === 'bigint') {
    view.setBigUint64(at, value, little);
  } else {
    view.setInt32(little ? at : at + 4, value, little);
    view.setInt32(little ? at + 4 : at, Math.floor(value / 2 ** 32), little);
  }
}

// Each type has function literals of its own, so that the engine specializes each one apart.
function valueLeaf(type: ValueType, little: boolean): Leaf<number> | Leaf<boolean> {
  const leaf = (rule: Rule, read: Leaf['read'], write: Leaf<number>['write']): Leaf<number> => ({
    ...rule,
    read,
    write,
  });
  switch (type) {
    case 'i8':
      return leaf(
        integerRule(type),
        (view, at) => view.getInt8(at),
        (view, at, value) => view.setInt8(at, value),
      );
    case 'u8':
      return leaf(
        integerRule(type),
        (view, at) => view.getUint8(at),
        (view, at, value) => view.setUint8(at, value),
      );
    case 'i16':
      return leaf(
        integerRule(type),
        (view, at) => view.getInt16(at, little),
        (view, at, value) => view.setInt16(at, value, little),
      );
    case 'u16':
      return leaf(
        integerRule(type),
        (view, at) => view.getUint16(at, little),
        (view, at, value) => view.setUint16(at, value, little),
      );
    case 'i32':
      return leaf(
        integerRule(type),
        (view, at) => view.getInt32(at, little),
        (view, at, value) => view.setInt32(at, value, little),
      );
    case 'u32':
      return leaf(
        integerRule(type),
        (view, at) => view.getUint32(at, little),
        (view, at, value) => view.setUint32(at, value, little),
      );
    case 'i64':
      return leaf(
        signedRule,
        (view, at) => view.getBigInt64(at, little),
        (view, at, value) => write64(view, at, value, little),
      );
    case 'u64':
    case 'pointer':
      return leaf(
        unsignedRule(type),
        (view, at) => view.getBigUint64(at, little),
        (view, at, value) => write64(view, at, value, little),
      );
    case 'f32':
      return leaf(
        floatRule,
        (view, at) => view.getFloat32(at, little),
        (view, at, value) => view.setFloat32(at, value, little),
      );
    case 'f64':
      return leaf(
        doubleRule,
        (view, at) => view.getFloat64(at, little),
        (view, at, value) => view.setFloat64(at, value, little),
      );
    case 'bool':
      return {
        accepts: (value) => typeof value === 'boolean',
        refuse: (value) => new Fault('true or false (bool)', value),
        read: (view, at) => view.getUint8(at) !== 0,
        write: (view: DataView, at: number, value: boolean) => view.setUint8(at, value ? 1 : 0),
      };
  }
}

/** NaN for anything but a valid Date, from any realm. A Date's own `getTime` could be user code. */
function timeOf(value: unknown): number {
  try {
    return Date.prototype.getTime.call(value);
  } catch {
    return NaN;
  }
}

function dateLeaf(little: boolean): Leaf<Date> {
  return {
    accepts: (value) => !Number.isNaN(timeOf(value)),
    refuse: (value) =>
      new Fault('a valid Date (timestamp)', value, types.isDate(value) ? RangeError : TypeError),
    read: (view, at) =>
      new Date(
        view.getInt32(little ? at + 4 : at, little) * 2 ** 32 +
          view.getUint32(little ? at : at + 4, little),
      ),
    write: (view, at, date) => write64(view, at, timeOf(date), little),
  };
}

export function leafOf(shape: ValueShape | CharsShape): Leaf<unknown> {
  if (shape.kind === 'value' && shape.isDate) return dateLeaf(shape.littleEndian) as Leaf<unknown>;
  const leaf =
    shape.kind === 'chars' ? charsLeaf(shape.byteSize) : valueLeaf(shape.type, shape.littleEndian);
  return leaf as Leaf<unknown>;
}
