import { checkOptions } from '../../checks';
import { invalidType, misuse, show } from '../../errors';
import { type RecordFormat, recordFormatOf } from '../../schema/format';
import { type Key, keyOf } from '../../schema/key';
import type { JoinSide } from './types';

/** A caller's side, with its schema and key checked. */
export interface Side {
  readonly source: unknown;
  readonly format: RecordFormat;
  readonly key: Key;
}

export function sideOf<Value, Input>(side: JoinSide<Value, Input>, name: string): Side {
  if (typeof side !== 'object' || side === null || !('source' in side)) {
    throw invalidType(name, 'an object with source, schema and key', side);
  }
  checkOptions(side, ['source', 'schema', 'key']);
  const { source, schema, key } = side;
  const format = recordFormatOf(schema, `${name}.schema`);
  const fields: unknown[] = Array.isArray(key) ? Array.from(key) : [key];
  if (!fields.every((field) => typeof field === 'string')) {
    throw invalidType(`${name}.key`, "a field's name or a list of names", key);
  }
  return { source, format, key: keyOf(format, fields, `${name}.key`) };
}

/** Refuses keys whose values could not be compared in pairs. */
export function checkKeysMatch(left: Key, right: Key): void {
  if (left.parts.length !== right.parts.length) {
    const describe = ({ parts }: Key): string =>
      `${parts.length} (${parts.map((part) => part.name).join(', ')})`;
    throw misuse(
      `The keys must hold as many values, but left.key has ${describe(left)} and right.key has ` +
        describe(right),
    );
  }
  for (const [index, ours] of left.parts.entries()) {
    const theirs = right.parts[index];
    if (ours.family === theirs.family) continue;
    throw misuse(
      `Cannot join left field ${show(ours.name)} (${ours.family}) to right field ` +
        `${show(theirs.name)} (${theirs.family}); give both the same kind of type`,
    );
  }
}
