import { zeroBytes } from '../layout/codec/bytes';
import { codecOf } from '../layout/codec/codec-of';
import { compile, quote } from '../layout/codec/compile';
import { type Fault, notAnObject } from '../layout/codec/fault';
import type { Column, FixedColumn, VariableColumn } from './columns';
import type { Cursor } from './cursor';

/** Converts one field, or a whole record, of the record that starts at `at`. */
export interface PartCodec {
  readonly decode: (cursor: Cursor, at: number) => unknown;
  /** The record's head must fit. */
  readonly encode: (cursor: Cursor, at: number, value: unknown) => Fault | undefined;
}

/** Converts the columns of a record. Padding and the record's size are left to the caller. */
export function recordCodec(columns: readonly Column[]): PartCodec {
  const names = columns.map((column) => column.name);
  const codecs = columns.map(columnCodec);
  return generatedCodec(names, codecs) ?? loopingCodec(names, codecs);
}

export function columnCodec(column: Column): PartCodec {
  const { decode, encode } = column.variable ? variableCodec(column) : fixedCodec(column);
  const { offset, presenceOffset } = column;
  if (presenceOffset === undefined) return { decode, encode };
  const clear: (cursor: Cursor, at: number) => void = column.variable
    ? startMarker(column)
    : (cursor, at) => zeroBytes(cursor.view, at + offset, column.shape.byteSize);
  return {
    decode: (cursor, at) => (cursor.bytes[at + presenceOffset] === 0 ? null : decode(cursor, at)),
    encode(cursor, at, value) {
      const isPresent = value !== null && value !== undefined;
      cursor.bytes[at + presenceOffset] = isPresent ? 1 : 0;
      if (isPresent) return encode(cursor, at, value);
      clear(cursor, at);
      return undefined;
    },
  };
}

function fixedCodec({ shape, offset }: FixedColumn): PartCodec {
  const { decode, encode } = codecOf(shape);
  return {
    decode: (cursor, at) => decode(cursor.view, at + offset),
    encode: (cursor, at, value) => encode(cursor.view, at + offset, value),
  };
}

function startMarker({ offset, fixedStart }: VariableColumn): (cursor: Cursor, at: number) => void {
  if (fixedStart !== undefined) return () => {};
  return (cursor, at) => cursor.view.setUint32(at + offset, cursor.tail - at, true);
}

function variableCodec(column: VariableColumn): PartCodec {
  const { offset, endOffset, fixedStart, isLast } = column;
  const { read, append } = column.variable;
  const markStart = startMarker(column);
  return {
    decode({ bytes, view, tail }, at) {
      const start = at + (fixedStart ?? view.getUint32(at + offset, true));
      return read(bytes, start, isLast ? tail : at + view.getUint32(at + endOffset, true));
    },
    encode(cursor, at, value) {
      markStart(cursor, at);
      return append(cursor, value);
    },
  };
}

/** An array or a Buffer has no fields, and would otherwise pass as a record of nulls. */
function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return !Array.isArray(value) && !ArrayBuffer.isView(value);
}

/** Straight-line code, so that each property access sees one name and each call one function. */
function generatedCodec(names: string[], codecs: PartCodec[]): PartCodec | undefined {
  const scope: Record<string, unknown> = { isRecord, notAnObject };
  const reads = [];
  const writes = [];
  for (const [index, name] of names.map(quote).entries()) {
    scope[`decode${index}`] = codecs[index].decode;
    scope[`encode${index}`] = codecs[index].encode;
    reads.push(`${name}: decode${index}(cursor, at)`);
    writes.push(`fault = encode${index}(cursor, at, record[${name}]);
      if (fault !== undefined) return fault.within(${name});`);
  }
  return compile<PartCodec>(
    scope,
    `return {
      decode(cursor, at) { return { ${reads.join(', ')} }; },
      encode(cursor, at, record) {
        if (!isRecord(record)) return notAnObject(record);
        let fault;
        ${writes.join('\n')}
      },
    };`,
  );
}

function loopingCodec(names: string[], codecs: PartCodec[]): PartCodec {
  return {
    decode(cursor, at) {
      const record: Record<string, unknown> = {};
      for (let index = 0; index < names.length; index++) {
        record[names[index]] = codecs[index].decode(cursor, at);
      }
      return record;
    },
    encode(cursor, at, record) {
      if (!isRecord(record)) return notAnObject(record);
      for (let index = 0; index < names.length; index++) {
        const value = record[names[index]];
        const fault = codecs[index].encode(cursor, at, value);
        if (fault !== undefined) return fault.within(names[index]);
      }
      return undefined;
    },
  };
}
