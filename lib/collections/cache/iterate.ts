// Entries move about in the cache as it is used, but the tag of a key, which is part of its hash,
// never changes. So an iterator lists the tags of one range, and then looks each of them up.
import { numbers, release, take, Word, words } from '../base/scratch';
import type { Connection } from './connection';
import { addon, Status } from './native';

/** Each range costs a pass over the index, and each tag in it four bytes while the range lasts. */
const TAGS_PER_RANGE = 2 ** 16;
const MAX_RANGES = 16;

function listTags(cache: Connection, part: number, first: number, last: number): Uint32Array {
  const cursor = release(take());
  numbers.set([part, first, last]);
  if (cache.run(addon.cacheListTags, cursor) !== Status.Yes) return new Uint32Array(0);
  const { buffer, byteOffset } = cursor.bytes;
  return new Uint32Array(buffer.slice(byteOffset, byteOffset + words[Word.ValueSize])).sort();
}

/** Decodes the entries with one tag. There is seldom more than one. */
function readTag(cache: Connection, part: number, tag: number, hasValues: boolean): unknown[][] {
  const { keys, values } = cache.basics;
  const cursor = release(take());
  const entries: unknown[][] = [];
  numbers[0] = part;
  numbers[1] = tag;
  if (cache.run(addon.cacheReadTag, cursor) !== Status.Yes) return entries;
  for (let at = 0; at < words[Word.ValueSize];) {
    const middle = at + 8 + cursor.view.getUint32(at, true);
    const end = middle + cursor.view.getUint32(at + 4, true);
    const key = keys.decode(cursor, at + 8, middle);
    entries.push([key, hasValues ? values.decode(cursor, middle, end) : undefined]);
    at = end;
  }
  return entries;
}

/** Yields what `pick` makes of each entry. `size` is about how many there are. */
export function* iterate<Item>(
  cache: Connection,
  size: number,
  hasValues: boolean,
  pick: (entry: unknown[]) => unknown,
): Generator<Item, undefined> {
  cache.checkOpen();
  const partCount = addon.countCacheParts(cache.id);
  const rangeCount = Math.min(Math.floor(size / partCount / TAGS_PER_RANGE) + 1, MAX_RANGES);
  const startOf = (range: number): number => Math.floor((2 ** 32 * range) / rangeCount);
  for (let part = 0; part < partCount; part++) {
    for (let range = 0; range < rangeCount; range++) {
      const tags = listTags(cache, part, startOf(range), startOf(range + 1) - 1);
      for (let index = 0; index < tags.length; index++) {
        if (index > 0 && tags[index] === tags[index - 1]) continue;
        for (const entry of readTag(cache, part, tags[index], hasValues)) yield pick(entry) as Item;
      }
    }
  }
}
