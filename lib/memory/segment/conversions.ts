// DataView's conversions, done ahead of the liveness check because they can run user code.
import { invalidType } from '../../errors';

export function toNumber(value: unknown): number {
  if (typeof value === 'bigint' || typeof value === 'symbol') {
    throw invalidType('value', 'a number', value);
  }
  return +(value as number);
}

export function toBigInt(value: unknown): bigint {
  try {
    return BigInt.asUintN(64, value as bigint);
  } catch (error) {
    // What an object's own valueOf throws is the caller's error, not ours.
    if (Object(value) === value) throw error;
    throw invalidType('value', 'a bigint', value);
  }
}
