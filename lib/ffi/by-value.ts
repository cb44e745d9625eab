import { showBytes, unsupported } from '../errors';
import { type Shape, showShape } from '../layout/shape';
import { koffi, type KoffiType } from './koffi';

/**
 * A koffi struct that the calling convention treats as it would a layout, but which is made only of
 * typed arrays. Bytes cross unconverted, so unions, byte order and NaNs need no care.
 */
export interface ByValueType {
  /** Equal for carriers of the same koffi type. */
  readonly key: string;
  readonly type: KoffiType;
  /** Takes ownership of `bytes`, which must start their buffer. */
  readonly pack: (bytes: Uint8Array) => object;
  readonly unpack: (passed: unknown, bytes: Uint8Array) => void;
}

const UNITS = { uint8_t: Uint8Array, float: Float32Array, double: Float64Array };

/** A run of bytes that travels as integers or as floats. */
interface Piece {
  readonly unit: keyof typeof UNITS;
  readonly offset: number;
  readonly byteSize: number;
}

/** For one call. koffi builds it on a stack of its own, which can be as small as 128 KiB. */
export const MAX_BY_VALUE_BYTE_SIZE = 16 * 1024;

/** Beyond four doubles, every supported convention passes a struct in memory. */
const MAX_REGISTER_BYTE_SIZE = 32;

/** koffi never frees a type, so equal ones are shared. */
const types = new Map<string, KoffiType>();

export function byValueTypeOf(shape: Shape): ByValueType {
  const pieces = classify(shape);
  const key = JSON.stringify([shape.byteAlignment, pieces]);
  const countOf = (piece: Piece): number => piece.byteSize / UNITS[piece.unit].BYTES_PER_ELEMENT;
  let type = types.get(key);
  if (type === undefined) {
    const members: Record<string, [number, KoffiType]> = {};
    for (const [index, piece] of pieces.entries()) {
      members[index ? 'high' : 'low'] = [
        shape.byteAlignment,
        koffi.array(piece.unit, countOf(piece), 'Typed'),
      ];
    }
    type = koffi.struct(members);
    types.set(key, type);
  }
  return {
    key,
    type,
    pack(bytes) {
      const [low, high] = pieces.map(
        (piece) => new UNITS[piece.unit](bytes.buffer as ArrayBuffer, piece.offset, countOf(piece)),
      );
      return { low, high };
    },
    unpack(passed, bytes) {
      const { low, high } = passed as Record<string, ArrayBufferView>;
      for (const [index, { offset, byteSize }] of pieces.entries()) {
        const { buffer, byteOffset } = index ? high : low;
        bytes.set(new Uint8Array(buffer, byteOffset, byteSize), offset);
      }
    },
  };
}

/** Splits a layout into one or two runs, by the rules of this platform. */
function classify(shape: Shape): Piece[] {
  const refuse = (reason: string): Error =>
    unsupported(`${showShape(shape)} cannot be passed by value: ${reason}; pass a pointer to it`);
  const { byteSize, byteAlignment } = shape;
  if (process.arch !== 'x64' && process.arch !== 'arm64') throw refuse(`this is ${process.arch}`);
  if (byteSize === 0) throw refuse('it is empty');
  if (byteSize > MAX_BY_VALUE_BYTE_SIZE) throw refuse(`it takes ${showBytes(byteSize)}`);
  if (byteAlignment > 8) throw refuse(`it is aligned to ${showBytes(byteAlignment)}, more than 8`);

  const asIntegers: Piece[] = [{ unit: 'uint8_t', offset: 0, byteSize }];
  if (byteSize > MAX_REGISTER_BYTE_SIZE) return asIntegers;
  const leaves = [...leavesOf(shape, 0)];

  if (process.arch === 'arm64') {
    // Floats of one type, with nothing between them, go in floating-point registers.
    const [{ unit }] = leaves;
    const isUniform = leaves.every((leaf) => leaf.unit === unit) && !hasGaps(shape);
    return isUniform ? [{ unit, offset: 0, byteSize }] : asIntegers;
  }
  if (process.platform === 'win32' || byteSize > 16) return asIntegers;

  // System V: each half goes in a floating-point register if it holds nothing but floats.
  if (leaves.some((leaf) => leaf.offset % leaf.alignment !== 0)) {
    throw refuse('it is small and has an unaligned field, which koffi would put in a register');
  }
  return (byteSize > 8 ? [0, 8] : [0]).map((offset) => {
    const end = Math.min(byteSize, offset + 8);
    const hasInteger = leaves.some(
      (leaf) =>
        leaf.unit === 'uint8_t' && leaf.offset < end && leaf.offset + leaf.byteSize > offset,
    );
    return { unit: hasInteger ? 'uint8_t' : 'float', offset, byteSize: end - offset };
  });
}

/** Declared padding counts as the `char` array that would stand for it in C. */
function* leavesOf(shape: Shape, offset: number): Generator<Piece & { alignment: number }> {
  const { byteSize } = shape;
  if (byteSize === 0) return;
  if (shape.kind === 'value') {
    const unit = shape.type === 'f32' ? 'float' : shape.type === 'f64' ? 'double' : 'uint8_t';
    yield { unit, offset, byteSize, alignment: byteSize };
  } else if (shape.kind === 'chars' || shape.kind === 'padding') {
    yield { unit: 'uint8_t', offset, byteSize, alignment: 1 };
  } else if (shape.kind === 'array') {
    for (let index = 0; index < shape.count; index++) {
      yield* leavesOf(shape.element, offset + index * shape.element.byteSize);
    }
  } else {
    for (const field of shape.fields) yield* leavesOf(field.shape, offset + field.offset);
  }
}

/** Whether the compiler pads anywhere in a layout, at any depth. */
function hasGaps(shape: Shape): boolean {
  if (shape.kind === 'array') return hasGaps(shape.element);
  if (shape.kind !== 'struct' && shape.kind !== 'union') return false;
  const sizes = shape.fields.map((field) => field.shape.byteSize);
  const used = shape.kind === 'union' ? Math.max(...sizes) : sizes.reduce((a, b) => a + b);
  return used < shape.byteSize || shape.fields.some((field) => hasGaps(field.shape));
}
