import { isDeepStrictEqual } from 'node:util';
import { dataFieldsOf, type Field, type GroupShape, type Shape } from '../shape';
import { zeroBytes } from './bytes';
import type { Codec } from './codec';
import { Fault, notAnObject } from './fault';

/** A value, and where in the union it lies. */
interface Part {
  readonly offset: number;
  readonly shape: Shape;
  readonly value: unknown;
}

/**
 * A union is written from one member. Several are accepted when they describe the same bytes, so
 * that a record which was read can be written back.
 */
export function unionEncoder(union: GroupShape, codecOf: (shape: Shape) => Codec): Codec['encode'] {
  const members = dataFieldsOf(union);
  const names = members.map((member) => member.name).join(', ');
  return (view, at, record) => {
    if (typeof record !== 'object' || record === null) return notAnObject(record);
    const given = givenMembers(members, record);
    const write = ({ offset, shape, value }: Part): Fault | undefined =>
      codecOf(shape).encode(view, at + offset, value);
    const readsBack = ({ offset, shape, value }: Part): boolean =>
      isDeepStrictEqual(codecOf(shape).decode(view, at + offset), value);

    zeroBytes(view, at, union.byteSize);
    if (given.length === 1) return write(given[0])?.within(given[0].name);
    const leaves = given.flatMap(leavesOf);
    leaves.sort((a, b) => turnOf(a) - turnOf(b) || a.offset - b.offset);
    for (const leaf of leaves) if (!readsBack(leaf)) write(leaf);
    if (given.length > 0 && given.every(readsBack)) return undefined;
    const expected = given.length === 0 ? '' : ', or several that describe the same bytes';
    return new Fault(`an object with one of the members ${names}${expected}`, record);
  };
}

function givenMembers(members: readonly Field[], record: object): (Field & Part)[] {
  const given = [];
  for (const { name, offset, shape } of members) {
    if (name in Object.prototype && !Object.hasOwn(record, name)) continue;
    const value = (record as Record<string, unknown>)[name];
    if (value !== undefined) given.push({ name, offset, shape, value });
  }
  return given;
}

/** The values in a part, without its padding, which may be another member's data. */
function leavesOf(part: Part): Part[] {
  const { offset, shape, value } = part;
  const within = (step: string | number, start: number, child: Shape): Part[] =>
    leavesOf({
      offset: offset + start,
      shape: child,
      value: (value as Record<string, unknown> | undefined)?.[step],
    });
  if (shape.kind === 'struct' || shape.kind === 'union') {
    return dataFieldsOf(shape).flatMap((field) => within(field.name, field.offset, field.shape));
  }
  if (shape.kind !== 'array') return [part];
  const { element, count } = shape;
  if (element.kind === 'value' && /^[iu]/.test(element.type)) return [part];
  return Array.from({ length: count }, (_, at) =>
    within(at, at * element.byteSize, element),
  ).flat();
}

/**
 * Reading loses bits of bytes that are not UTF-8, of text after its NUL, and of a NaN, so those are
 * written first and exact values over them. A bool comes last: any byte but 0 already serves.
 */
function turnOf({ shape, value }: Part): number {
  if (shape.kind === 'chars') return typeof value === 'string' && value.includes('\ufffd') ? 0 : 1;
  if (Number.isNaN(value)) return 2;
  return typeof value === 'boolean' ? 4 : 3;
}
