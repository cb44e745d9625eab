// What `allocateFrom` does. Values are converted before the allocator is asked, because the count
// may be unknown, a refusal must consume nothing, and a getter may close the arena.
import { types } from 'node:util';
import { invalidType } from '../../errors';
import type { Layout } from '../../layout';
import { layoutCodecOf, shapeOf } from '../../layout/layout';
import type { ValueType } from '../../layout/shape';
import type { Block } from '../blocks/block';
import { returnBlock, takeBlock } from '../blocks/block-cache';
import { bytesOver } from '../lifetime/span';
import { plainBytes } from '../segment/bulk';
import { type MemorySegment, segmentInternals } from '../segment/segment';

/** The method that stops a conversion early, once its result is sure to be refused. */
export const checkRoom = Symbol('checkRoom');

/** The part of a `SegmentAllocator` that is used here. */
interface Allocator {
  allocate(layout: Layout, count: number): MemorySegment;
  [checkRoom]?(byteSize: number): void;
}

const FIRST_STAGE_SIZE = 2 ** 14;
const MAX_STAGE_SIZE = 2 ** 26;

/** The typed arrays whose bytes already are records of a value layout. */
const IS_SAME: Partial<Record<ValueType, (values: unknown) => boolean>> = {
  i8: types.isInt8Array,
  u8: types.isUint8Array,
  i16: types.isInt16Array,
  u16: types.isUint16Array,
  i32: types.isInt32Array,
  u32: types.isUint32Array,
  i64: types.isBigInt64Array,
  u64: types.isBigUint64Array,
  f32: types.isFloat32Array,
  f64: types.isFloat64Array,
};

export function allocateRecords(
  layout: Layout,
  values: Iterable<unknown>,
  allocator: Allocator,
): MemorySegment {
  const shape = shapeOf(layout);
  if (typeof values !== 'object' || typeof values?.[Symbol.iterator] !== 'function') {
    throw invalidType('values', 'an array, an iterable or a typed array', values);
  }
  // This also refuses a typed array that has been detached.
  const bytes = types.isTypedArray(values) && plainBytes('values', values, 'a typed array');
  const isPlain = shape.kind === 'value' && shape.littleEndian && !shape.isDate;
  if (bytes && isPlain && IS_SAME[shape.type]?.(values)) {
    return allocator.allocate(layout, bytes.length / shape.byteSize).copyFrom(bytes);
  }
  const stages: Block[] = [];
  try {
    const segment = allocator.allocate(layout, encodeAll(layout, values, stages, allocator));
    const target = bytesOver(segmentInternals.spanOf(segment, true));
    let offset = 0;
    for (const { extent, dirtyBytes } of stages) {
      target.set(extent.bytes.subarray(extent.start, extent.start + dirtyBytes), offset);
      offset += dirtyBytes;
    }
    return segment;
  } finally {
    for (const stage of stages) {
      // A record that was refused may be half written.
      stage.dirtyBytes = Math.min(stage.dirtyBytes + shape.byteSize, stage.byteSize);
      returnBlock(stage, true);
    }
  }
}

/** Returns the count. The records in each stage end at its `dirtyBytes`. */
function encodeAll(
  layout: Layout,
  values: Iterable<unknown>,
  stages: Block[],
  allocator: Allocator,
): number {
  const { byteSize, encode } = layoutCodecOf(layout);
  let stage: Block | undefined;
  let count = 0;
  for (const value of values) {
    if (stage === undefined || stage.dirtyBytes + byteSize > stage.byteSize) {
      allocator[checkRoom]?.((count + 1) * byteSize);
      const grown = stage ? Math.min(2 * stage.byteSize, MAX_STAGE_SIZE) : FIRST_STAGE_SIZE;
      stages.push((stage = takeBlock(Math.max(grown, byteSize))));
      stage.wipe();
    }
    const fault = encode(stage.extent.view, stage.extent.start + stage.dirtyBytes, value);
    if (fault !== undefined) throw fault.toError(count);
    stage.dirtyBytes += byteSize;
    count++;
  }
  return count;
}
