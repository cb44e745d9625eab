import { type ArrayShape, dataFieldsOf, gapsOf, type GroupShape, type Shape } from '../shape';
import { copyBytes, zeroBytes } from './bytes';
import type { Codec, Leaf, PartialCodec } from './codec';
import { Fault, isListOf, notAList, notAnObject } from './fault';
import { generateCodec } from './generate';
import { leafOf } from './leaf-of';
import { accessOf } from './segment-access';
import { unionEncoder } from './union';

/** A field of a struct or union, ready to convert. */
interface Member {
  readonly name: string;
  readonly offset: number;
  readonly codec: Codec;
}

const codecs = new WeakMap<Shape, Codec>();

export function codecOf(shape: Shape): Codec {
  let codec = codecs.get(shape);
  if (codec === undefined) {
    const { byteSize } = shape;
    const { decode, encode, store = stagedStore(encode, byteSize) } = buildCodec(shape);
    codec = { byteSize, decode, encode, store };
    codecs.set(shape, codec);
  }
  return codec;
}

function buildCodec(shape: Shape): PartialCodec {
  switch (shape.kind) {
    case 'value':
    case 'chars':
      return leafCodec(leafOf(shape), shape.byteSize);
    case 'padding':
      return paddingCodec(shape.byteSize);
    case 'array':
      return generateCodec(shape, codecOf) ?? arrayCodec(shape);
    case 'struct':
      return generateCodec(shape, codecOf) ?? structCodec(shape);
    case 'union':
      return { decode: groupDecoder(membersOf(shape)), encode: unionEncoder(shape, codecOf) };
  }
}

function leafCodec({ accepts, refuse, read, write }: Leaf<unknown>, size: number): PartialCodec {
  return {
    decode: read,
    encode(view, at, value) {
      if (!accepts(value)) return refuse(value);
      write(view, at, value);
      return undefined;
    },
    store(segment, offset, value) {
      if (!accepts(value)) return refuse(value);
      const { writableAt, windowOf } = accessOf(segment);
      const at = writableAt(segment, offset, size);
      const window = windowOf(segment);
      write(window.view, at, value);
      return window.checked();
    },
  };
}

function paddingCodec(byteSize: number): PartialCodec {
  return {
    decode: () => undefined,
    encode(view, at, value) {
      if (value !== undefined) return new Fault('undefined, as padding holds no value', value);
      zeroBytes(view, at, byteSize);
      return undefined;
    },
  };
}

function arrayCodec({ element, count }: ArrayShape): PartialCodec {
  const { byteSize, decode, encode } = codecOf(element);
  return {
    decode(view, at) {
      const values = [];
      for (let index = 0; index < count; index++) values.push(decode(view, at + index * byteSize));
      return values;
    },
    encode(view, at, values) {
      if (!isListOf(values, count)) return notAList(values, count);
      for (let index = 0; index < count; index++) {
        const fault = encode(view, at + index * byteSize, values[index]);
        if (fault !== undefined) return fault.within(index);
      }
      return undefined;
    },
  };
}

function membersOf(group: GroupShape): Member[] {
  return dataFieldsOf(group).map(({ name, offset, shape }) => ({
    name,
    offset,
    codec: codecOf(shape),
  }));
}

function groupDecoder(members: readonly Member[]): Codec['decode'] {
  return (view, at) => {
    const record: Record<string, unknown> = {};
    for (const { name, offset, codec } of members) record[name] = codec.decode(view, at + offset);
    return record;
  };
}

function structCodec(shape: GroupShape): PartialCodec {
  const members = membersOf(shape);
  const gaps = gapsOf(shape);
  return {
    decode: groupDecoder(members),
    encode(view, at, record) {
      if (typeof record !== 'object' || record === null) return notAnObject(record);
      for (const { name, offset, codec } of members) {
        const fault = codec.encode(view, at + offset, (record as Record<string, unknown>)[name]);
        if (fault !== undefined) return fault.within(name);
      }
      for (const { offset, byteSize } of gaps) zeroBytes(view, at + offset, byteSize);
      return undefined;
    },
  };
}

const STAGE_BYTE_SIZE = 16 * 1024;

/** Taken while in use, because a getter may store another record. */
let idleStage: DataView | undefined;

function stagedStore(encode: Codec['encode'], byteSize: number): Codec['store'] {
  return (segment, offset, value) => {
    const { writableAt, windowOf } = accessOf(segment);
    // The early check keeps a huge layout from being staged for a segment that cannot hold it.
    writableAt(segment, offset, byteSize);
    const isSmall = byteSize <= STAGE_BYTE_SIZE;
    let stage = isSmall ? idleStage : undefined;
    if (stage !== undefined) idleStage = undefined;
    stage ??= new DataView(new ArrayBuffer(Math.max(byteSize, STAGE_BYTE_SIZE)));
    const fault = encode(stage, 0, value);
    if (isSmall) idleStage = stage;
    if (fault !== undefined) return fault;
    const at = writableAt(segment, offset, byteSize);
    const window = windowOf(segment);
    copyBytes(stage, window.view, at, byteSize);
    return window.checked();
  };
}
