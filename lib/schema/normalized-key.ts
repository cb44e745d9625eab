import type { Cursor } from './cursor';
import { type Key, type KeyPart, Kind } from './key';
import { Stage } from './stage';

const SIGN = 0x80;
/** In text, 0 and 1 become this byte and themselves plus 1, which leaves 0 to mark the end. */
const ESCAPE = 1;

/**
 * Turns the key of a serialized record into bytes whose unsigned order is the key's. No key is a
 * prefix of another, so padding changes no order. native/data/sort/key_words.h gives the same order.
 */
export class Normalizer {
  /** The size of every key, or undefined if it varies. */
  readonly byteSize: number | undefined;
  readonly #parts: readonly KeyPart[];
  /** The size of a key whose variable values are all empty. */
  readonly #minByteSize: number;
  readonly #variableCount: number;
  readonly #stage = new Stage();

  constructor({ parts }: Key) {
    const sizeOf = (part: KeyPart): number =>
      (part.kind === Kind.Variable ? 1 : part.width) + Number(part.presenceOffset !== undefined);
    this.#parts = parts;
    this.#minByteSize = parts.reduce((sum, part) => sum + sizeOf(part), 0);
    this.#variableCount = parts.filter((part) => part.kind === Kind.Variable).length;
    this.byteSize = this.#variableCount === 0 ? this.#minByteSize : undefined;
  }

  /**
   * The key of the whole record at the start of `record`. It ends at the result's `offset`, is
   * followed by zeros up to `paddedByteSize`, and lasts until the next call.
   */
  normalize(record: Cursor, recordByteSize: number, paddedByteSize = 0): Cursor {
    const most = this.#minByteSize + 2 * this.#variableCount * recordByteSize;
    const key = this.#stage.fit(Math.max(most, paddedByteSize));
    const { bytes } = key;
    let at = 0;
    for (const part of this.#parts) {
      const { presenceOffset } = part;
      const isNull = presenceOffset !== undefined && record.bytes[presenceOffset] === 0;
      if (presenceOffset !== undefined) bytes[at++] = isNull === part.nullsFirst ? 0 : 1;
      const end = isNull ? writeNull(part, bytes, at) : writeValue(part, record, bytes, at);
      if (part.descending) invert(bytes, at, end);
      at = end;
    }
    key.offset = at;
    while (at < paddedByteSize) bytes[at++] = 0;
    return key;
  }
}

function invert(bytes: Buffer, start: number, end: number): void {
  for (let at = start; at < end; at++) bytes[at] ^= 0xff;
}

function writeNull({ kind, width }: KeyPart, key: Buffer, at: number): number {
  if (kind === Kind.Variable) return at;
  key.fill(0, at, at + width);
  return at + width;
}

function writeValue(part: KeyPart, { bytes, view }: Cursor, key: Buffer, at: number): number {
  const { kind, offset, width } = part;
  if (kind === Kind.Variable) {
    const end = view.getUint32(offset, true);
    for (let from = view.getUint32(width, true); from < end; from++) {
      const byte = bytes[from];
      if (byte <= ESCAPE) key[at++] = ESCAPE;
      key[at++] = byte <= ESCAPE ? byte + 1 : byte;
    }
    key[at] = 0;
    return at + 1;
  }
  if (kind === Kind.Chars) {
    for (let index = 0, byte = 1; index < width; index++) {
      key[at + index] = byte &&= bytes[offset + index];
    }
    return at + width;
  }
  for (let index = 0; index < width; index++) {
    key[at + index] = bytes[offset + (part.bigEndian ? index : width - 1 - index)];
  }
  if (kind === Kind.Signed) key[at] ^= SIGN;
  if (kind === Kind.Boolean) key[at] = Number(key[at] !== 0);
  if (kind === Kind.Float) {
    const little = !part.bigEndian;
    const value = width === 8 ? view.getFloat64(offset, little) : view.getFloat32(offset, little);
    if (Number.isNaN(value)) key.fill(0xff, at, at + width);
    else if (value < 0) invert(key, at, at + width);
    else key[at] |= SIGN;
  }
  return at + width;
}
