import { isDeepStrictEqual } from 'node:util';
import { zeroBytes } from './bytes';
import type { Codec, Member } from './codec';
import { Fault, notAnObject } from './fault';

interface Given extends Member {
  readonly value: unknown;
}

/**
 * A union is written from one member. Several are accepted when they describe the same bytes, so
 * that a record which was read can be written back.
 */
export function unionEncoder(members: readonly Member[], byteSize: number): Codec['encode'] {
  const names = members.map((member) => member.name).join(', ');
  return (view, at, record) => {
    if (typeof record !== 'object' || record === null) return notAnObject(record);
    const given = givenMembers(members, record);
    zeroBytes(view, at, byteSize);
    if (given.length === 1) {
      const [{ name, codec, value }] = given;
      return codec.encode(view, at, value)?.within(name);
    }
    if (writeAgreeing(view, at, given)) return undefined;
    const expected = given.length === 0 ? '' : ', or several that describe the same bytes';
    return new Fault(`an object with one of the members ${names}${expected}`, record);
  };
}

function givenMembers(members: readonly Member[], record: object): Given[] {
  const given = [];
  for (const { name, offset, codec } of members) {
    if (name in Object.prototype && !Object.hasOwn(record, name)) continue;
    const value = (record as Record<string, unknown>)[name];
    if (value !== undefined) given.push({ name, offset, codec, value });
  }
  return given;
}

/**
 * Reading can lose bits (of a NaN, a bool, text after a NUL), so no single member is sure to hold
 * them all. The members are laid over one another, largest first, until all read back as given.
 */
function writeAgreeing(view: DataView, at: number, given: Given[]): boolean {
  const readsBack = ({ codec, value }: Given): boolean =>
    isDeepStrictEqual(codec.decode(view, at), value);
  given.sort((a, b) => b.codec.byteSize - a.codec.byteSize);
  for (const top of given) {
    for (const { codec, value } of [...given, top]) codec.encode(view, at, value);
    if (given.every(readsBack)) return true;
  }
  return false;
}
