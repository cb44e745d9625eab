import { showBytes } from '../../errors';
import { bytesOf, SHORT_BYTE_SIZE, zeroBytes } from './bytes';
import type { Leaf } from './codec';
import { Fault } from './fault';

/** With the `u` flag a surrogate matches only when it is not half of a pair. */
const LONE_SURROGATE = /[\ud800-\udfff]/u;

/** Up to this length, ASCII text is built faster from its codes than by the UTF-8 decoder. */
const SHORT_TEXT_LENGTH = 24;

const codesByLength = Array.from({ length: SHORT_TEXT_LENGTH + 1 }, (_, length) =>
  Array.from({ length }, () => 0),
);
const scratch = Buffer.alloc(SHORT_BYTE_SIZE);

function isShortAscii(text: string): boolean {
  if (text.length > SHORT_BYTE_SIZE) return false;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === 0 || code > 0x7f) return false;
  }
  return true;
}

/** Whether `text` would read back as it is: a NUL ends it, and UTF-8 has no lone surrogates. */
export function isStorable(text: string): boolean {
  return !text.includes('\0') && !LONE_SURROGATE.test(text);
}

function readText(view: DataView, at: number, byteSize: number): string {
  if (byteSize > SHORT_BYTE_SIZE) {
    const bytes = bytesOf(view, at, byteSize);
    const end = bytes.indexOf(0);
    return bytes.toString('utf8', 0, end < 0 ? byteSize : end);
  }
  let length = 0;
  let bits = 0;
  for (; length < byteSize; length++) {
    const byte = view.getUint8(at + length);
    if (byte === 0) break;
    scratch[length] = byte;
    bits |= byte;
  }
  if (bits > 0x7f || length > SHORT_TEXT_LENGTH) return scratch.toString('utf8', 0, length);
  const codes = codesByLength[length];
  for (let index = 0; index < length; index++) codes[index] = scratch[index];
  return String.fromCharCode.apply(null, codes);
}

function writeText(view: DataView, at: number, byteSize: number, text: string): void {
  if (byteSize > SHORT_BYTE_SIZE) {
    const bytes = bytesOf(view, at, byteSize);
    bytes.fill(0, bytes.write(text));
    return;
  }
  let length = 0;
  for (; length < text.length; length++) {
    const code = text.charCodeAt(length);
    if (code > 0x7f) break;
    view.setUint8(at + length, code);
  }
  if (length < text.length) {
    const end = scratch.write(text);
    for (; length < end; length++) view.setUint8(at + length, scratch[length]);
  }
  zeroBytes(view, at + length, byteSize - length);
}

/** UTF-8 text in a fixed number of bytes, filled up with NULs. */
export function charsLeaf(byteSize: number): Leaf<string> {
  return {
    accepts: (value) =>
      typeof value === 'string' &&
      value.length <= byteSize &&
      (isShortAscii(value) || (isStorable(value) && Buffer.byteLength(value) <= byteSize)),
    refuse(value) {
      const expected = `a string of at most ${showBytes(byteSize)} in UTF-8`;
      if (typeof value !== 'string') return new Fault(expected, value);
      if (!isStorable(value)) {
        return new Fault('a string with no NUL and no lone surrogate', value, RangeError);
      }
      return new Fault(`${expected}, not ${Buffer.byteLength(value)}`, value, RangeError);
    },
    read: (view, at) => readText(view, at, byteSize),
    write: (view, at, value) => writeText(view, at, byteSize, value),
  };
}
