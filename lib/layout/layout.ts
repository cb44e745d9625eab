import { inspect } from 'node:util';
import { checkAlignment } from '../checks';
import { invalidType, misuse } from '../errors';
import { createAccessor } from './accessor';
import type { Codec } from './codec/codec';
import { codecOf } from './codec/codec-of';
import { followPath, type PathStep } from './path';
import { type Shape, showShape } from './shape';
import type { Accessor, Layout as PublicLayout } from './types';

/** Anyone can reach the class through an instance, but only this module can vouch for a shape. */
const permit = Symbol('layout');

let internals: {
  isLayout: (value: unknown) => boolean;
  shapeOf: (layout: Layout) => Shape;
  codecOf: (layout: Layout) => Codec;
};

/** Every kind of layout is this one class at run time, so that call sites stay monomorphic. */
class Layout {
  readonly kind: Shape['kind'];
  readonly byteSize: number;
  readonly byteAlignment: number;
  readonly #shape: Shape;
  readonly #codec: Codec;
  readonly #fields: object | undefined;
  #bigEndian: Layout | undefined;

  static {
    internals = {
      isLayout: (value) => typeof value === 'object' && value !== null && #shape in value,
      shapeOf: (layout) => layout.#shape,
      codecOf: (layout) => layout.#codec,
    };
  }

  constructor(key: symbol, shape: Shape, fields?: object) {
    if (key !== permit) throw misuse('Layouts are made by struct, union, array, chars and padding');
    this.kind = shape.kind;
    this.byteSize = shape.byteSize;
    this.byteAlignment = shape.byteAlignment;
    this.#shape = shape;
    this.#fields = fields;
    this.#codec = codecOf(shape);
    Object.freeze(this);
  }

  get fields(): object | undefined {
    return this.#fields;
  }

  get bigEndian(): Layout | undefined {
    const shape = this.#shape;
    if (shape.kind !== 'value') return undefined;
    if (!shape.littleEndian || shape.byteSize === 1) return this;
    return (this.#bigEndian ??= new Layout(permit, { ...shape, littleEndian: false }));
  }

  withByteAlignment(byteAlignment: number): Layout {
    checkAlignment('byteAlignment', byteAlignment);
    const shape: Shape = { ...this.#shape, byteAlignment, isAlignmentForced: true };
    return new Layout(permit, shape, this.#fields);
  }

  offsetOf(...path: PathStep[]): number {
    return followPath(this.#shape, path).offset;
  }

  accessor(...path: PathStep[]): Accessor<unknown> {
    return createAccessor(this.#shape, path);
  }

  toString(): string {
    return showShape(this.#shape);
  }

  [inspect.custom](): string {
    if (!internals.isLayout(this)) return 'Layout {}';
    return `${showShape(this.#shape)} { byteSize: ${this.byteSize}, byteAlignment: ${this.byteAlignment} }`;
  }
}

/** The caller vouches that `L` describes `shape`. */
export function createLayout<L>(shape: Shape, fields?: object): L {
  return new Layout(permit, shape, fields) as unknown as L;
}

/** True only for a layout that this package made, whatever `value` inherits or claims. */
export const isLayout = internals.isLayout as (value: unknown) => value is PublicLayout;

const { shapeOf: shapeOfLayout, codecOf: codecOfLayout } = internals;

function notALayout(name: string, value: unknown): Error {
  return invalidType(name, 'a layout, such as u32 or struct({ ... })', value);
}

/** The shape of a caller's layout. `name` is the argument's, for the error. */
export function shapeOf(layout: unknown, name = 'layout'): Shape {
  if (!isLayout(layout)) throw notALayout(name, layout);
  return shapeOfLayout(layout as unknown as Layout);
}

/** The codec of a caller's layout. */
export function layoutCodecOf(layout: unknown): Codec {
  // Reading the private field is the same test as `isLayout`, and V8 compiles it to less.
  try {
    return codecOfLayout(layout as Layout);
  } catch {
    throw notALayout('layout', layout);
  }
}
