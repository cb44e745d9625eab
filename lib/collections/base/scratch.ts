// Keys and values reach the addon through one buffer, and sizes and results through a few shared
// words, so that an operation is one native call with no arguments. See native/collections/scratch.h.
//
//   const cursor = stageEntry(keys, key, values, value); // User code runs here, and only here.
//   words[Word.Target] = id;
//   native.operation();
import { limit, outOfMemory, showBytes } from '../../errors';
import { native } from '../../memory/native';
import { Cursor } from '../../schema/cursor';
import { MAX_RECORD_BYTE_SIZE } from '../../schema/format';
import type { ItemCodec } from '../../schema/item/item-codec';

const addon = native as unknown as {
  readonly scratchWords: ArrayBuffer;
  bindScratch(bytes: Uint8Array): void;
};

/** The addon's `Scratch::Words`. */
export const enum Word {
  /** Which collection the operation is for. */
  Target,
  Status,
  /** The key lies at 0, the value straight after it, and the extra value after that. */
  KeySize,
  ValueSize,
  ExtraSize,
  /** For an operation to define. */
  Mode,
  /** For a reply that leaves the staged items as they are. */
  ReplySize,
}

export const words = new Int32Array(addon.scratchWords, 0, 8);
/** More arguments and results, for each operation to define. */
export const numbers = new Float64Array(addon.scratchWords, 32, 8);

const FIRST_BYTE_SIZE = 4096;
/** A larger buffer is dropped once the code that needed it has returned to the event loop. */
const MAX_KEPT_BYTE_SIZE = 2 ** 22;
/** Room for a key and two values, with offsets that fit an int32. */
const MAX_BYTE_SIZE = 2 ** 31 - 1;

/** Undefined while it is taken, because a getter or `toJSON` may use a collection too. */
let idle: Cursor | undefined;
/** The bytes that the addon points at. This also keeps them from being collected. */
let bound: Buffer | undefined;

function dropLarge(): void {
  if (idle === undefined || idle.limit <= MAX_KEPT_BYTE_SIZE) return;
  idle = newCursor();
  bind(idle);
}

function enlarge(least: number): Buffer | undefined {
  if (least > MAX_BYTE_SIZE) return undefined;
  const byteSize = Math.min(Math.ceil(1.5 * least), MAX_BYTE_SIZE);
  if (byteSize > MAX_KEPT_BYTE_SIZE) queueMicrotask(dropLarge);
  try {
    return Buffer.alloc(byteSize);
  } catch {
    throw outOfMemory(byteSize);
  }
}

function newCursor(): Cursor {
  const cursor = new Cursor(new Uint8Array(FIRST_BYTE_SIZE));
  cursor.enlarge = enlarge;
  return cursor;
}

function bind(cursor: Cursor): void {
  addon.bindScratch(cursor.bytes);
  bound = cursor.bytes;
}

/** An empty cursor that nothing else uses until `release`. One that is never released is only lost. */
export function take(): Cursor {
  const cursor = idle ?? newCursor();
  idle = undefined;
  cursor.tail = 0;
  return cursor;
}

/** Points the addon at the cursor's bytes. They last until the next `take`, by anybody. */
export function release(cursor: Cursor): Cursor {
  idle = cursor;
  if (cursor.bytes !== bound) bind(cursor);
  return cursor;
}

/**
 * Appends an item to a taken cursor, and returns its size. `noun` names it in errors.
 * @throws `ERR_OFFHEAP_INVALID_RECORD`, `ERR_OFFHEAP_LIMIT`, or what the item's getters throw.
 */
export function append(cursor: Cursor, codec: ItemCodec, item: unknown, noun: string): number {
  const start = cursor.tail;
  const fault = codec.append(cursor, item);
  const byteSize = cursor.tail - start;
  if (fault === undefined && byteSize <= MAX_RECORD_BYTE_SIZE && cursor.tail <= cursor.limit) {
    return byteSize;
  }
  idle = cursor;
  throw fault?.toError(undefined, noun) ?? tooLarge(noun, byteSize);
}

function tooLarge(noun: string, byteSize: number): Error {
  return limit(`The ${noun} takes ${showBytes(byteSize)}, but the most is 1 GiB; split it`);
}

/** Writes a key for the next native call. @throws As `append` does. */
export function stageKey(keys: ItemCodec, key: unknown): Cursor {
  const cursor = take();
  words[Word.KeySize] = append(cursor, keys, key, 'key');
  words[Word.ValueSize] = 0;
  return release(cursor);
}

/** Writes a key and a value for the next native call. @throws As `append` does. */
export function stageEntry(
  keys: ItemCodec,
  key: unknown,
  values: ItemCodec,
  value: unknown,
): Cursor {
  const cursor = take();
  const keySize = append(cursor, keys, key, 'key');
  words[Word.ValueSize] = append(cursor, values, value, 'value');
  words[Word.KeySize] = keySize;
  return release(cursor);
}

/** After the addon found no room for its reply: makes room, and keeps the key for another try. */
export function makeRoomForReply(cursor: Cursor): void {
  const end = words[Word.KeySize] + words[Word.ValueSize];
  cursor.tail = Math.min(words[Word.KeySize], cursor.limit);
  if (!cursor.reach(end)) throw outOfMemory(end);
  release(cursor);
}

/** The value that the addon replied with. */
export function repliedValue<Value>(cursor: Cursor, values: ItemCodec<Value>): Value {
  const start = words[Word.KeySize];
  return values.decode(cursor, start, start + words[Word.ValueSize]);
}

/**
 * Runs `work`, which may use other collections, between the staging of an operation and its next
 * try. The staged bytes and the words are as they were afterwards.
 */
export function keepingStage(cursor: Cursor, work: () => void): void {
  const saved = words.slice();
  const savedNumbers = numbers.slice();
  idle = undefined;
  try {
    work();
  } finally {
    words.set(saved);
    numbers.set(savedNumbers);
    release(cursor);
  }
}
