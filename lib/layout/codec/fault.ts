import { codedError, type OffHeapError, show } from '../../errors';
import { type PathStep, showPath } from '../path';

/**
 * Why a value does not fit. Encoders return it instead of throwing, so that each level can add its
 * step to the path, and so that it is never confused with what a caller's getter throws.
 */
export class Fault {
  readonly #path: PathStep[] = [];
  readonly #expected: string;
  readonly #value: unknown;
  readonly #Class: ErrorConstructor;

  /** `expected` completes "the field must be ...". Pass `RangeError` if only the size is wrong. */
  constructor(expected: string, value: unknown, Class: ErrorConstructor = TypeError) {
    this.#expected = expected;
    this.#value = value;
    this.#Class = Class;
  }

  /** Records that the value lay under `steps` in its parent. */
  within(...steps: readonly PathStep[]): this {
    this.#path.unshift(...steps);
    return this;
  }

  /** `position` counts records from 0. `noun` may say whose record it is: `left record`. */
  toError(position?: number, noun = 'record'): OffHeapError {
    const field = showPath(this.#path);
    const place = position === undefined ? '' : ` at position ${position}`;
    const subject = this.#path.length > 0 ? `field '${field}'` : 'the value';
    const message = `Invalid ${noun}${place}: ${this.#describe(subject)}`;
    const error = codedError(this.#Class, 'ERR_OFFHEAP_INVALID_RECORD', message);
    return Object.assign(error, { field, position });
  }

  /** For a value that is an argument called `name`, and no record. */
  toArgumentError(name: string): OffHeapError {
    return codedError(this.#Class, 'ERR_OFFHEAP_INVALID_ARGUMENT', this.#describe(name));
  }

  #describe(subject: string): string {
    const found = this.#value === undefined ? 'it is missing' : `received ${show(this.#value)}`;
    return `${subject} must be ${this.#expected}; ${found}`;
  }
}

/** The fault of a value that should have been a record. */
export function notAnObject(value: unknown): Fault {
  return new Fault('an object', value);
}

/** The fault of a value that should have been a list of `count` elements. */
export function notAList(value: unknown, count: number): Fault {
  return new Fault(`an array or typed array of length ${count}`, value);
}

export function isListOf(value: unknown, count: number): value is ArrayLike<unknown> {
  return (
    (Array.isArray(value) || ArrayBuffer.isView(value)) &&
    (value as ArrayLike<unknown>).length === count
  );
}
