// Text in a segment, by length or ended by a NUL.
import { constants } from 'node:buffer';
import { checkString } from '../../checks';
import { invalidValue, misuse, outOfBounds, show, showBytes, unsupported } from '../../errors';
import { bufferOver, type Span } from '../lifetime/span';

/** The encodings of text that Node has. */
export type StringEncoding =
  'utf8' | 'utf-8' | 'utf16le' | 'utf-16le' | 'ucs2' | 'ucs-2' | 'latin1' | 'ascii';

interface Codec {
  /** The size of the terminator. */
  readonly unit: number;
  /** Matches a character that would not come back as it went in. */
  readonly lossy?: RegExp;
}

const UTF8: Codec = { unit: 1, lossy: /\p{Surrogate}/u };
const UTF16: Codec = { unit: 2 };
const codecs = new Map<unknown, Codec>([
  ['utf8', UTF8],
  ['utf-8', UTF8],
  ['utf16le', UTF16],
  ['utf-16le', UTF16],
  ['ucs2', UTF16],
  ['ucs-2', UTF16],
  ['latin1', { unit: 1, lossy: /[\u0100-\uffff]/ }],
  ['ascii', { unit: 1, lossy: /[\u0080-\uffff]/ }],
]);

/** No string is longer than this in any encoding, and Buffer's searches work up to 2 GiB. */
const MAX_STRING_BYTES = Math.min(3 * constants.MAX_STRING_LENGTH + 2, 2 ** 31 - 2);

function codecOf(encoding: unknown): Codec {
  const codec = codecs.get(encoding);
  if (codec) return codec;
  throw misuse(`encoding must be utf8, utf16le, latin1 or ascii; received ${show(encoding)}`);
}

/** @internal The size of `text` with its terminator. */
export function measureString(text: string, encoding: StringEncoding): number {
  return measureText(text, encoding) + unitOf(encoding);
}

/** @internal The size of `text`. Refuses text that the encoding would change. */
export function measureText(text: string, encoding: StringEncoding): number {
  checkString('text', text);
  const { lossy } = codecOf(encoding);
  const at = lossy ? text.search(lossy) : -1;
  if (at !== -1) {
    throw invalidValue(`text[${at}]`, `a character that ${encoding} can hold`, text[at]);
  }
  return Buffer.byteLength(text, encoding);
}

/** @internal `span` is exactly as long as `measureString` or `measureText` said. */
export function writeString(span: Span, text: string, encoding: StringEncoding): void {
  const buffer = bufferOver(span);
  for (let at = buffer.write(text, encoding); at < buffer.length; at++) buffer[at] = 0;
}

/** @internal Reads from the start of `span` to the first terminator. */
export function readString(span: Span, encoding: StringEncoding): string {
  const { unit } = codecOf(encoding);
  const byteSize = Math.min(span.byteSize, MAX_STRING_BYTES);
  const buffer = bufferOver({
    scope: span.scope,
    extent: span.extent,
    start: span.start,
    byteSize,
  });
  const end = unit === 1 ? buffer.indexOf(0) : indexOfWideNul(buffer);
  if (end !== -1) return buffer.toString(encoding, 0, end);
  throw outOfBounds(
    `No NUL terminator in the ${showBytes(byteSize)} from the offset; ` +
      'for text without one, use getText()',
  );
}

/** @internal Reads all of `span`. */
export function readText(span: Span, encoding: StringEncoding): string {
  const { unit } = codecOf(encoding);
  const { byteSize } = span;
  if (byteSize % unit !== 0) throw invalidValue('byteSize', `even, for ${encoding}`, byteSize);
  try {
    if (byteSize <= MAX_STRING_BYTES) return bufferOver(span).toString(encoding);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_STRING_TOO_LONG') throw error;
  }
  throw unsupported(
    `${showBytes(byteSize)} of text is more than a string can hold; read it in parts`,
  );
}

function indexOfWideNul(buffer: Buffer): number {
  for (let at = 0; at + 1 < buffer.length; at += 2) {
    if ((buffer[at] | buffer[at + 1]) === 0) return at;
  }
  return -1;
}

/** @internal The size of one code unit, which is also the alignment that C expects. */
export function unitOf(encoding: StringEncoding): number {
  return codecOf(encoding).unit;
}
