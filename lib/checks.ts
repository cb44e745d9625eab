import { invalidType, invalidValue, misuse } from './errors';

/** Refuses anything but a safe integer from `min` to `max`. It never converts, so no user code runs. */
export function checkInteger(
  name: string,
  value: unknown,
  min = 0,
  max = Number.MAX_SAFE_INTEGER,
): asserts value is number {
  if (!Number.isInteger(value) || (value as number) < min || (value as number) > max) {
    const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
    throw invalidNumber(name, `a safe integer ${range}`, value);
  }
}

/**
 * A bigint size or offset as a number, and anything else as it is. One that is too large stays out of
 * range, so the check that follows refuses it.
 */
export function numberOf<T>(value: T | bigint): T | number {
  return typeof value === 'bigint' ? Number(value) : value;
}

/** The largest alignment that can be asked for: 1 GiB. */
const MAX_ALIGNMENT = 2 ** 30;

/** Refuses anything but a power of two up to 1 GiB. */
export function checkAlignment(name: string, value: unknown): asserts value is number {
  const isValid =
    typeof value === 'number' &&
    (value | 0) === value &&
    value > 0 &&
    value <= MAX_ALIGNMENT &&
    (value & (value - 1)) === 0;
  if (!isValid) throw invalidNumber(name, 'a power of two from 1 to 2^30', value);
}

/** A `RangeError` for a number that is not as `expected`, a `TypeError` for anything else. */
export function invalidNumber(name: string, expected: string, value: unknown): Error {
  return (typeof value === 'number' ? invalidValue : invalidType)(name, expected, value);
}

export function checkString(name: string, value: unknown): asserts value is string {
  if (typeof value !== 'string') throw invalidType(name, 'a string', value);
}

export function checkBoolean(name: string, value: unknown): asserts value is boolean {
  if (typeof value !== 'boolean') throw invalidType(name, 'true or false', value);
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') throw invalidType(name, 'a function', value);
}

/** Accepts `undefined` or an AbortSignal, from any realm. */
export function checkSignal(value: unknown): asserts value is AbortSignal | undefined {
  if (value === undefined) return;
  const signal: Partial<AbortSignal> | null = value;
  if (typeof signal?.aborted !== 'boolean' || typeof signal.addEventListener !== 'function') {
    throw invalidType('signal', 'an AbortSignal', value);
  }
}

/** Refuses anything but an object with only `known` keys, so a misspelt limit is not ignored. */
export function checkOptions(options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null || !mayHoldOptions(options, known)) {
    throw invalidType('options', `an object such as { ${known.join(', ')} }`, options);
  }
  for (const key of Object.keys(options)) {
    if (!known.includes(key)) {
      throw misuse(`Unknown option '${key}'; the options are ${known.join(', ')}`);
    }
  }
}

/**
 * False for a signal, a manager, an array or any other instance that was passed in place of the
 * options. An instance of the caller's own class passes if it has an option, or has no methods.
 */
function mayHoldOptions(options: object, known: readonly string[]): boolean {
  const prototype = Object.getPrototypeOf(options) as object | null;
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return true;
  // Managers and arenas have a name too.
  if (known.some((key) => (key === 'name' ? Object.hasOwn(options, key) : key in options))) {
    return true;
  }
  return Reflect.ownKeys(prototype).every((key) => key === 'constructor' || key === 'name');
}
