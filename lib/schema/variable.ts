import { isNativeError, isUint8Array } from 'node:util/types';
import { Fault } from '../layout/codec/fault';
import type { Cursor } from './cursor';

/** The conversions of a value whose size varies. Only those of `json` run user code. */
export interface VariableCodec {
  readonly family: 'text' | 'bytes' | 'json';
  readonly read: (bytes: Buffer, start: number, end: number) => unknown;
  /** Moves the cursor's tail past the value, and writes the value if it fits. */
  readonly append: (cursor: Cursor, value: unknown) => Fault | undefined;
}

/** Up to this length a loop is cheaper than a call into the runtime. */
const SHORT_LENGTH = 32;

const codesByLength = Array.from({ length: SHORT_LENGTH + 1 }, (_, length) =>
  Array.from({ length }, () => 0),
);

function readText(bytes: Buffer, start: number, end: number): string {
  const length = end - start;
  if (length > SHORT_LENGTH) return bytes.toString('utf8', start, end);
  const codes = codesByLength[length];
  for (let index = 0; index < length; index++) {
    const code = bytes[start + index];
    if (code > 0x7f) return readShortText(bytes, start, end) ?? bytes.toString('utf8', start, end);
    codes[index] = code;
  }
  return String.fromCharCode.apply(null, codes);
}

const isTrail = (byte: number): boolean => (byte & 0xc0) === 0x80;
const isSurrogate = (code: number): boolean => (code & 0xf800) === 0xd800;

/** Undefined for bytes that are not well formed, or hold a character beyond U+FFFF. */
function readShortText(bytes: Buffer, start: number, end: number): string | undefined {
  let length = 0;
  for (let at = start; at < end; at++) length += isTrail(bytes[at]) ? 0 : 1;
  const codes = codesByLength[length];
  let at = start;
  for (let index = 0; index < length; index++) {
    const lead = bytes[at++];
    let code = lead;
    if (lead > 0x7f) {
      if (lead < 0xc2 || lead > 0xef || !isTrail(bytes[at])) return undefined;
      code = ((lead & 0x1f) << 6) | (bytes[at++] & 0x3f);
    }
    if (lead >= 0xe0) {
      if (!isTrail(bytes[at])) return undefined;
      code = (code << 6) | (bytes[at++] & 0x3f);
      if (code < 0x800 || isSurrogate(code)) return undefined;
    }
    codes[index] = code;
  }
  return at === end ? String.fromCharCode.apply(null, codes) : undefined;
}

function appendText(cursor: Cursor, text: unknown): Fault | undefined {
  if (typeof text !== 'string') return new Fault('a string (utf8)', text);
  const { bytes } = cursor;
  const { length } = text;
  let at = cursor.tail;
  if (length > SHORT_LENGTH || at + 3 * length > cursor.limit) return appendAnyText(cursor, text);
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index);
    if (code < 0x80) {
      bytes[at++] = code;
      continue;
    }
    if (isSurrogate(code)) return appendAnyText(cursor, text);
    if (code >= 0x800) bytes[at++] = 0xe0 | (code >> 12);
    bytes[at++] = code < 0x800 ? 0xc0 | (code >> 6) : 0x80 | ((code >> 6) & 0x3f);
    bytes[at++] = 0x80 | (code & 0x3f);
  }
  cursor.tail = at;
  return undefined;
}

function appendAnyText(cursor: Cursor, text: string): Fault | undefined {
  if (!(text as string & { isWellFormed(): boolean }).isWellFormed()) {
    return new Fault('a string with no lone surrogate', text, RangeError);
  }
  return appendWellFormed(cursor, text);
}

function appendWellFormed(cursor: Cursor, text: string): undefined {
  const { tail, limit } = cursor;
  // No UTF-16 unit takes more than three bytes, so with that much room there is no need to measure.
  const most = tail + 3 * text.length <= limit ? 3 * text.length : Buffer.byteLength(text);
  cursor.tail += cursor.reach(tail + most) ? cursor.bytes.write(text, tail, most) : most;
  return undefined;
}

export const textCodec: VariableCodec = { family: 'text', read: readText, append: appendText };

const typedArrayPrototype = Object.getPrototypeOf(Uint8Array.prototype) as object;

export const bytesCodec: VariableCodec = {
  family: 'bytes',
  read(bytes, start, end) {
    const copy = Buffer.allocUnsafe(end - start);
    if (end - start > SHORT_LENGTH) copy.set(bytes.subarray(start, end));
    else for (let at = start; at < end; at++) copy[at - start] = bytes[at];
    return copy;
  },
  append(cursor, value) {
    if (!isUint8Array(value)) return new Fault('a Buffer or Uint8Array (bytes)', value);
    // Native code trusts the size, so it must not come from a `length` that a subclass defines.
    const length = Reflect.get(typedArrayPrototype, 'length', value) as number;
    if (length > 0 && cursor.reach(cursor.tail + length)) cursor.bytes.set(value, cursor.tail);
    cursor.tail += length;
    return undefined;
  },
};

/** Tells the refusals of `JSON.stringify` itself from what a getter or `toJSON` throws. */
const STRINGIFY_REFUSAL = /circular|cyclic|serialize (a )?BigInt|call stack size|string length/;

export const jsonCodec: VariableCodec = {
  family: 'json',
  read: (bytes, start, end): unknown => JSON.parse(readText(bytes, start, end)),
  append(cursor, value) {
    let text: string | undefined;
    try {
      text = JSON.stringify(value);
    } catch (error) {
      const isEngines = isNativeError(error) && /^(Type|Range)Error$/.test(error.name);
      if (!isEngines || !STRINGIFY_REFUSAL.test(error.message)) throw error;
      return new Fault(`JSON data (${error.message.split('\n')[0]})`, value);
    }
    if (text === undefined) return new Fault('a value that JSON.stringify writes (json)', value);
    return text.length > SHORT_LENGTH ? appendWellFormed(cursor, text) : appendText(cursor, text);
  },
};
