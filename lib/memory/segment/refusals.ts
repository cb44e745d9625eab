import { invalidType } from '../../errors';
import type { Scope } from '../lifetime/scope';
import { rangeError } from './bulk';

export function notASegment(name: string, value: unknown): Error {
  return invalidType(name, 'a MemorySegment', value);
}

/** Why `byteSize` bytes at `offset` cannot be reached in a segment of `limit` bytes. */
export function refusal(scope: Scope, limit: number, offset: unknown, byteSize: unknown): Error {
  return scope.isOpen ? rangeError(offset, byteSize, limit) : scope.closedError();
}
