import { invalidType, misuse } from '../../errors';
import { codecOf } from '../../layout/codec/codec-of';
import type { Fault } from '../../layout/codec/fault';
import { shapeOf } from '../../layout/layout';
import { arrange, arrangeItem, type Column, type Fields } from '../columns';
import type { Cursor } from '../cursor';
import { type FieldType, fieldTypeOf, meaningOf } from '../field-types';
import { isSchema, MAX_RECORD_BYTE_SIZE, recordCodecFor } from '../format';
import { columnCodec, type PartCodec, recordCodec } from '../record-codec';
import { canonicalizerOf, checkKeyColumns } from './canonical';
import { signatureOf } from './signature';

/** Converts the keys or the values of a collection. Their sizes are kept apart from their bytes. */
export interface ItemCodec<Value = unknown> {
  /** Equal for two types only if they store the same values as the same bytes, on any platform. */
  readonly signature: string;
  /** Whether every item has `minByteSize` bytes. */
  readonly isFixed: boolean;
  readonly minByteSize: number;
  /** Where in an item the u32s are that say where its variable fields start, in order. */
  readonly fieldOffsets: readonly number[];
  /**
   * Writes `value` at the cursor's tail, and moves the tail past it. It runs the value's getters.
   * A tail past the cursor's limit means that there was no room.
   */
  readonly append: (cursor: Cursor, value: unknown) => Fault | undefined;
  /** Reads the item from `start` to `end`, which must be whole. It runs no user code. */
  readonly decode: (cursor: Cursor, start: number, end: number) => Value;
  /** Whether bytes from outside the process have the sizes and offsets of an item. */
  readonly isWhole: (cursor: Cursor, start: number, end: number) => boolean;
  /** Rewrites the item at `start` so that equal values have equal bytes. Undefined if they do. */
  readonly canonicalize: ((cursor: Cursor, start: number) => void) | undefined;
}

interface Parts {
  readonly columns: readonly Column[];
  readonly headByteSize: number;
  readonly codec: PartCodec;
}

const valueCodecs = new WeakMap<object, ItemCodec>();
const keyCodecs = new WeakMap<object, ItemCodec>();

/** The codec of a caller's value type. @throws `ERR_OFFHEAP_INVALID_ARGUMENT` */
export function valueCodecOf<Value>(type: unknown): ItemCodec<Value> {
  return cached(valueCodecs, type, () => buildCodec(type, 'value')) as ItemCodec<Value>;
}

/**
 * The codec of a caller's key type. Keys that a join would match get the same bytes.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, also for a type with `json` or a union in it.
 */
export function keyCodecOf<Key>(type: unknown): ItemCodec<Key> {
  return cached(keyCodecs, type, () => buildCodec(type, 'key')) as ItemCodec<Key>;
}

function cached(codecs: typeof keyCodecs, type: unknown, build: () => ItemCodec): ItemCodec {
  let codec = codecs.get(type as object);
  if (codec === undefined) codecs.set(type as object, (codec = build()));
  return codec;
}

function typeOf(type: unknown, role: string): FieldType | Fields {
  if (isSchema(type)) {
    return Object.entries(type.fields).map(([name, field]) => [name, fieldTypeOf(field, name)]);
  }
  const meaning = meaningOf(type);
  if (meaning !== undefined && meaning.layout?.kind !== 'padding') return meaning;
  throw invalidType(
    role,
    'a layout such as u32, utf8, bytes, json, nullable(...) or a schema',
    type,
  );
}

function partsOfRecord(fields: Fields): Parts {
  if (fields.some(([, type]) => type.variable)) {
    const arrangement = arrangeItem(fields);
    return { ...arrangement, codec: recordCodec(arrangement.columns) };
  }
  const arrangement = arrange(fields);
  return { ...arrangement, codec: recordCodecFor(arrangement) };
}

/** A lone value: a byte that is 0 for null, if it may be, and then the value. */
function partsOfValue(type: FieldType, name: string): Parts {
  if (type.variable) {
    const arrangement = arrangeItem([[name, type]]);
    return { ...arrangement, codec: columnCodec(arrangement.columns[0]) };
  }
  const [offset, presenceOffset] = type.isNullable ? [1, 0] : [0, undefined];
  const column = { name, offset, presenceOffset, shape: shapeOf(type.layout) };
  const headByteSize = offset + type.layout.byteSize;
  return { columns: [column], headByteSize, codec: columnCodec(column) };
}

/** The conversions of a type with no flag and no fields skip the columns, for speed. */
function conversionsOf(
  type: FieldType | Fields,
  { headByteSize, codec }: Parts,
): Pick<ItemCodec, 'append' | 'decode'> {
  const plain = 'isNullable' in type && !type.isNullable ? type : undefined;
  if (plain?.variable) {
    const { append, read } = plain.variable;
    return { append, decode: (cursor, start, end) => read(cursor.bytes, start, end) };
  }
  if (plain) {
    const { encode, decode } = codecOf(shapeOf(plain.layout));
    return {
      append(cursor, value) {
        const at = cursor.tail;
        const hasRoom = cursor.reach(at + headByteSize);
        cursor.tail = at + headByteSize;
        return hasRoom ? encode(cursor.view, at, value) : undefined;
      },
      decode: (cursor, start) => decode(cursor.view, start),
    };
  }
  const { encode, decode } = codec;
  return {
    append(cursor, value) {
      const at = cursor.tail;
      const hasRoom = cursor.reach(at + headByteSize);
      cursor.tail = at + headByteSize;
      return hasRoom ? encode(cursor, at, value) : undefined;
    },
    decode(cursor, start, end) {
      cursor.tail = end;
      return decode(cursor, start);
    },
  };
}

function wholenessOf(
  headByteSize: number,
  isFixed: boolean,
  offsets: readonly number[],
): ItemCodec['isWhole'] {
  if (isFixed) return (_, start, end) => end - start === headByteSize;
  return ({ view }, start, end) => {
    if (end - start < headByteSize) return false;
    let last = headByteSize;
    for (const offset of offsets) {
      const next = view.getUint32(start + offset, true);
      if (next < last) return false;
      last = next;
    }
    return last <= end - start;
  };
}

function buildCodec(given: unknown, role: 'key' | 'value'): ItemCodec {
  const type = typeOf(given, role);
  const parts = 'isNullable' in type ? partsOfValue(type, role) : partsOfRecord(type);
  const { columns, headByteSize } = parts;
  if (headByteSize > MAX_RECORD_BYTE_SIZE) throw misuse(`A ${role} may take at most 1 GiB`);
  if (role === 'key') checkKeyColumns(columns);
  const isFixed = columns.every((column) => column.variable === undefined);
  const fieldOffsets = columns.flatMap((it) => (it.variable && !it.isLast ? [it.endOffset] : []));
  const { append, decode } = conversionsOf(type, parts);
  const canonicalize = canonicalizerOf(columns);
  const appendCanonical: typeof append = (cursor, value) => {
    const start = cursor.tail;
    const fault = append(cursor, value);
    if (fault === undefined && cursor.tail <= cursor.limit) canonicalize?.(cursor, start);
    return fault;
  };
  return {
    signature: signatureOf(type),
    isFixed,
    minByteSize: headByteSize,
    fieldOffsets,
    append: role === 'key' && canonicalize ? appendCanonical : append,
    decode,
    isWhole: wholenessOf(headByteSize, isFixed, fieldOffsets),
    canonicalize,
  };
}
