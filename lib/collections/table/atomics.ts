// Each of these takes effect in one native call. If another thread got in since its read, it retries.
import { codedError, invalidType, misuse, show } from '../../errors';
import type { Cursor } from '../../schema/cursor';
import { append, release, take, Word, words } from '../base/scratch';
import { PutMode } from './native';
import type { Table } from './table';

export function getOrInsert(table: Table, key: unknown, value: unknown): unknown {
  const cursor = table.stageEntry(key, value);
  while (!table.find(cursor)) {
    if (!table.put(cursor, PutMode.IfAbsent)) continue;
    const start = words[Word.KeySize];
    return table.values.decode(cursor, start, start + words[Word.ValueSize]);
  }
  return table.found(cursor);
}

export function compareAndSet(
  table: Table,
  key: unknown,
  expected: unknown,
  next: unknown,
): boolean {
  if (expected === undefined) return table.put(table.stageEntry(key, next), PutMode.IfAbsent);
  table.check();
  const cursor = take();
  const keySize = append(cursor, table.keys, key, 'key');
  const valueSize = append(cursor, table.values, next, 'value');
  words[Word.ExtraSize] = append(cursor, table.values, expected, 'expected value');
  words[Word.KeySize] = keySize;
  words[Word.ValueSize] = valueSize;
  if (table.put(release(cursor), PutMode.IfEqual)) return true;
  return table.values.canonicalize !== undefined && setIfEquivalent(table, cursor);
}

/** For values with floats, which can be equal with other bytes: zeros of either sign, and NaNs. */
function setIfEquivalent(table: Table, cursor: Cursor): boolean {
  const start = words[Word.KeySize] + words[Word.ValueSize];
  const byteSize = words[Word.ExtraSize];
  const copy = (): Buffer => Buffer.from(cursor.bytes.subarray(start, start + byteSize));
  table.values.canonicalize?.(cursor, start);
  const expected = copy();
  // The stored value lands where the expected one was staged.
  while (table.find(cursor) && words[Word.ReplySize] === byteSize) {
    const stored = copy();
    table.values.canonicalize?.(cursor, start);
    if (expected.compare(cursor.bytes, start, start + byteSize) !== 0) break;
    cursor.bytes.set(stored, start);
    if (table.put(cursor, PutMode.IfEqual)) return true;
  }
  return false;
}

/** What a missing counter counts as, or undefined if the values are not numbers. */
export function zeroOf({ values }: Table): number | bigint | undefined {
  if (/^[iu]64(be)?$/.test(values.signature)) return 0n;
  return /^[iuf]\d+(be)?$/.test(values.signature) ? 0 : undefined;
}

export function increment(table: Table, key: unknown, by: unknown, zero: unknown): unknown {
  const { values } = table;
  table.check();
  const step = stepOf(table, by, zero);
  const cursor = table.stageKey(key);
  const start = words[Word.KeySize];
  const end = start + values.minByteSize;
  cursor.tail = start;
  cursor.reach(end);
  release(cursor);
  // The count that `find` copies then lands where `put` looks for the expected value.
  words[Word.ValueSize] = words[Word.ExtraSize] = values.minByteSize;
  for (;;) {
    const isThere = table.find(cursor);
    const count = (isThere ? table.found(cursor) : zero) as number;
    const sum = count + step;
    cursor.tail = start;
    const isInfinite = (sum === Infinity || sum === -Infinity) && Number.isFinite(count);
    if (values.append(cursor, sum) !== undefined || isInfinite) throw overflow(table, count, step);
    if (table.put(cursor, isThere ? PutMode.IfEqual : PutMode.IfAbsent)) {
      return values.decode(cursor, start, end);
    }
  }
}

/** A bigint if `zero` is one. It is typed as a number so that `+` compiles. */
function stepOf({ label, values }: Table, by: unknown, zero: unknown): number {
  if (typeof zero === 'number') {
    if (Number.isFinite(by)) return by as number;
    throw invalidType('by', 'a finite number', by);
  }
  if (zero === undefined) {
    throw misuse(`The ${label} holds ${values.signature}; increment needs a number such as u32`);
  }
  if (typeof by === 'bigint' || Number.isSafeInteger(by)) return BigInt(by as number) as never;
  throw invalidType('by', 'a bigint or a safe integer', by);
}

function overflow({ values }: Table, count: unknown, by: unknown): Error {
  const message = `Invalid value: ${show(count)} + ${show(by)} does not fit in ${values.signature}`;
  return codedError(RangeError, 'ERR_OFFHEAP_INVALID_RECORD', message);
}
