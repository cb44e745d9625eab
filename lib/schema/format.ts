import { isDeepStrictEqual } from 'node:util';
import { invalidType, invalidValue } from '../errors';
import { zeroBytes } from '../layout/codec/bytes';
import { codecOf } from '../layout/codec/codec-of';
import type { Fault } from '../layout/codec/fault';
import { isLayout, shapeOf } from '../layout/layout';
import { type Arrangement, arrangeStruct, type Column } from './columns';
import { Cursor } from './cursor';
import { type PartCodec, recordCodec } from './record-codec';
import type { RecordType, Schema } from './types';

/** Sizes and offsets inside a record are 32 bits wide. */
export const MAX_RECORD_BYTE_SIZE = 2 ** 30;

/** How the records of one schema or struct are serialized. They lie back to back, unaligned. */
export class RecordFormat<Value = unknown> {
  readonly columns: readonly Column[];
  /** 0 if the size varies; each record then starts with its size, as a u32. */
  readonly fixedByteSize: number;
  readonly minByteSize: number;
  readonly #codec: PartCodec;
  /** Has room for a head alone, to measure a record with. */
  #gauge: Cursor | undefined;

  constructor(arrangement: Arrangement) {
    const { columns, headByteSize, layout } = arrangement;
    if (headByteSize < 1 || headByteSize > MAX_RECORD_BYTE_SIZE) {
      throw invalidValue('The size of a record', 'from 1 byte to 1 GiB', headByteSize);
    }
    this.columns = columns;
    this.fixedByteSize = layout === undefined ? 0 : headByteSize;
    this.minByteSize = headByteSize;
    this.#codec = recordCodecFor(arrangement);
  }

  /**
   * Returns the size of `record`, or why it is invalid. If it fits, it is written and the cursor
   * moves past it; if not, the cursor stays. It runs the record's getters.
   */
  encode(cursor: Cursor, record: unknown): number | Fault {
    const at = cursor.offset;
    cursor.tail = at + this.minByteSize;
    if (cursor.tail > cursor.limit) return this.#measure(record);
    const fault = this.#codec.encode(cursor, at, record);
    if (fault !== undefined) return fault;
    const end = cursor.tail;
    if (end <= cursor.limit) {
      if (this.fixedByteSize === 0) cursor.view.setUint32(at, end - at, true);
      cursor.offset = end;
    }
    return end - at;
  }

  /** The next `count` records, which must be whole. The cursor moves past them. */
  decode(cursor: Cursor, count: number): Value[] {
    const { decode } = this.#codec;
    const { fixedByteSize } = this;
    const records = new Array<Value>(count);
    let at = cursor.offset;
    for (let index = 0; index < count; index++) {
      records[index] = decode(cursor, at) as Value;
      at += fixedByteSize || cursor.view.getUint32(at, true);
    }
    cursor.offset = at;
    return records;
  }

  /** Whether the `byteSize` bytes at the cursor, which came from the user, are one record. */
  isWhole({ view, offset: at }: Cursor, byteSize: number): boolean {
    if (byteSize < this.minByteSize) return false;
    return this.columns.every((column) => {
      if (column.variable === undefined) return true;
      const start = view.getUint32(at + column.offset, true);
      const end = view.getUint32(at + column.endOffset, true);
      return start >= this.minByteSize && start <= end && end <= byteSize;
    });
  }

  /** Whether both formats have a fixed size, and store the same fields in the same bytes. */
  hasBytesOf(other: RecordFormat): boolean {
    if (this.fixedByteSize === 0 || this.fixedByteSize !== other.fixedByteSize) return false;
    return isDeepStrictEqual(this.columns, other.columns);
  }

  #measure(record: unknown): number | Fault {
    if (this.fixedByteSize > 0) return this.fixedByteSize;
    // It is taken while in use, because a getter may have another record measured.
    const gauge = this.#gauge ?? new Cursor(new Uint8Array(this.minByteSize));
    this.#gauge = undefined;
    gauge.offset = 0;
    const outcome = this.encode(gauge, record);
    this.#gauge = gauge;
    return outcome;
  }
}

export function recordCodecFor({ columns, headByteSize, layout }: Arrangement): PartCodec {
  if (layout === undefined) return recordCodec(columns);
  if (columns.every((column) => column.presenceOffset === undefined)) {
    const { decode, encode } = codecOf(shapeOf(layout));
    return {
      decode: (cursor, at) => decode(cursor.view, at),
      encode: (cursor, at, record) => encode(cursor.view, at, record),
    };
  }
  const { decode, encode } = recordCodec(columns);
  return {
    decode,
    encode(cursor, at, record) {
      zeroBytes(cursor.view, at, headByteSize);
      return encode(cursor, at, record);
    },
  };
}

const formats = new WeakMap<object, RecordFormat>();

export function registerSchema(schema: object, arrangement: Arrangement): void {
  formats.set(schema, new RecordFormat(arrangement));
}

/** The format of a caller's schema or struct. `name` is the argument's, for the error. */
export function recordFormatOf<Value>(
  type: RecordType<Value>,
  name = 'schema',
): RecordFormat<Value> {
  if (!formats.has(type)) {
    const layout: unknown = type;
    if (!isLayout(layout) || layout.kind !== 'struct') {
      throw invalidType(name, 'made by schema({ ... }) or struct({ ... })', type);
    }
    registerSchema(type, arrangeStruct(layout));
  }
  return formats.get(type) as RecordFormat<Value>;
}

/** True only for what `schema` returned, and not for a struct. */
export function isSchema(type: unknown): type is Schema {
  return formats.has(type as object) && !isLayout(type);
}
