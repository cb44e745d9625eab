import { invalidNumber } from '../../checks';
import { limit, misuse } from '../../errors';
import { Fault } from '../../layout/codec/fault';
import type { Cursor } from '../../schema/cursor';
import type { ItemCodec } from '../../schema/item/item-codec';
import { reportRefusal } from '../../tracking/diagnostics';
import { append, release, repliedValue, stageKey, Word, words } from '../base/scratch';
import type { Connection } from './connection';
import { Mode, Status } from './native';

const NUMERIC = /^(?:[iu](?:8|16|32|64)|f32|f64)(?:be)?$|^json$/;
const BIG = /^[iu]64/;

function checkStep(values: ItemCodec, by: unknown): number | bigint {
  const { signature } = values;
  if (!NUMERIC.test(signature)) {
    throw misuse(`increment() needs values that are numbers or json, but they are ${signature}`);
  }
  if (!BIG.test(signature)) {
    if (Number.isFinite(by)) return by as number;
    throw invalidNumber('by', 'a finite number', by);
  }
  if (typeof by === 'bigint' || Number.isSafeInteger(by)) return BigInt(by as number | bigint);
  throw invalidNumber('by', 'a bigint or a safe integer', by);
}

function add(old: unknown, step: number | bigint): number | bigint {
  if (typeof old === 'bigint') return old + (step as bigint);
  const sum = typeof old === 'number' ? old + (step as number) : undefined;
  if (Number.isFinite(sum)) return sum as number;
  throw new Fault('a finite number, to be incremented', sum ?? old).toError(undefined, 'value');
}

/** Writes a number after the key and the `keptBytes` that follow it, and returns its size. */
function stageAfter(cursor: Cursor, keptBytes: number, values: ItemCodec, sum: unknown): number {
  cursor.tail = words[Word.KeySize] + keptBytes;
  const byteSize = append(cursor, values, sum, 'value');
  release(cursor);
  return byteSize;
}

/**
 * Reads, adds, and writes if the value is still the same. So no lock is held while JavaScript runs,
 * and the value's own codec decides what overflows.
 */
export function increment(cache: Connection, key: unknown, by: unknown, ttlMs: number): unknown {
  const { keys, values } = cache.basics;
  const step = checkStep(values, by);
  const cursor = stageKey(keys, key);
  for (;;) {
    let status = cache.read(cursor, Mode.Peek);
    if (status > Status.Yes) throw cache.errorFor(status);
    const isFound = status === Status.Yes;
    const sum = isFound ? add(repliedValue(cursor, values), step) : step;
    const oldSize = isFound ? words[Word.ValueSize] : 0;
    const byteSize = stageAfter(cursor, oldSize, values, sum);
    words[isFound ? Word.ExtraSize : Word.ValueSize] = byteSize;
    const start = words[Word.KeySize] + oldSize;
    status = cache.write(cursor, isFound ? Mode.IfExpected : Mode.IfAbsent, ttlMs);
    if (status === Status.Yes) return values.decode(cursor, start, start + byteSize);
    if (status === Status.NoRoom) throw noRoom(cache, words[Word.KeySize] + byteSize);
    if (status !== Status.No) throw cache.errorFor(status);
  }
}

function noRoom({ origin: { label, ledger } }: Connection, byteSize: number): Error {
  const error = limit(
    `The ${label} has no room for this counter; shorten its key, or give the cache more memory`,
  );
  return reportRefusal(error, label, byteSize, ledger?.byteLimit ?? 0);
}
