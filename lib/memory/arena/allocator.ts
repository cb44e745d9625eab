import { checkAlignment, checkFunction, checkInteger, numberOf } from '../../checks';
import { misuse, outOfBounds, readOnly, showBytes } from '../../errors';
import type { InferInput, Layout } from '../../layout';
import { isLayout } from '../../layout/layout';
import { notASegment } from '../segment/refusals';
import { type MemorySegment, segmentInternals } from '../segment/segment';
import { measureString, type StringEncoding, unitOf } from '../segment/strings';
import { allocateRecords, checkRoom } from './allocate-from';

/**
 * A source of segments. Every method may throw `ERR_OFFHEAP_INVALID_ARGUMENT`, and whatever the
 * source does when it is closed or has no room. A refusal consumes nothing.
 */
export abstract class SegmentAllocator {
  /** Hands out `segment` piece by piece, as it is, until `ERR_OFFHEAP_OUT_OF_BOUNDS`. */
  static slicing(segment: MemorySegment): SegmentAllocator {
    return new SlicingAllocator(segment);
  }

  /** Hands out the start of `segment`, as it is, every time: scratch space for one use at a time. */
  static prefix(segment: MemorySegment): SegmentAllocator {
    return new PrefixAllocator(segment);
  }

  /** An allocator from one function. What it returns is checked, and cut to size if it is larger. */
  static of(supply: (byteSize: number, byteAlignment: number) => MemorySegment): SegmentAllocator {
    checkFunction('supply', supply);
    return new CustomAllocator(supply);
  }

  /** The one function that a subclass supplies. Its arguments have been checked. */
  protected abstract allocateBytes(byteSize: number, byteAlignment: number): MemorySegment;

  /** `byteSize` bytes at an address that is a multiple of `byteAlignment`, a power of two. */
  allocate(byteSize: number | bigint, byteAlignment?: number): MemorySegment;
  /** Room for `count` records, by default one, aligned as the layout says. */
  allocate(layout: Layout, count?: number | bigint): MemorySegment;
  allocate(size: number | bigint | Layout, second: number | bigint = 1): MemorySegment {
    const { byteSize, byteAlignment } = measure(numberOf(size), numberOf(second));
    return this.allocateBytes(byteSize, byteAlignment);
  }

  /**
   * A record for each of `values`: an array, an iterable or a typed array.
   * @throws `ERR_OFFHEAP_INVALID_RECORD`, before anything is allocated.
   */
  allocateFrom<L extends Layout>(layout: L, values: Iterable<InferInput<L>>): MemorySegment {
    return allocateRecords(layout, values, this);
  }

  /** @internal Throws as allocating would, if it can tell that `byteSize` bytes will be refused. */
  [checkRoom]?(byteSize: number): void;

  /** `text` with a NUL after it. Refuses text that the encoding cannot hold. */
  allocateString(text: string, encoding: StringEncoding = 'utf8'): MemorySegment {
    const segment = this.allocate(measureString(text, encoding), unitOf(encoding));
    segment.setString(0, text, encoding);
    return segment;
  }
}

function measure(
  size: number | Layout,
  second: number,
): Pick<Layout, 'byteSize' | 'byteAlignment'> {
  if (isLayout(size)) {
    checkInteger('count', second);
    checkInteger("count times the layout's size", second * size.byteSize);
    return { byteSize: second * size.byteSize, byteAlignment: size.byteAlignment };
  }
  checkInteger('byteSize', size);
  checkAlignment('byteAlignment', second);
  return { byteSize: size, byteAlignment: second };
}

function checkBacking(name: string, segment: unknown): MemorySegment {
  if (!segmentInternals.isSegment(segment)) throw notASegment(name, segment);
  segmentInternals.scopeOf(segment).check();
  if (segment.isReadOnly) throw readOnly(`${name} is read-only, so nothing can be allocated in it`);
  return segment;
}

/** How far the next aligned address is from `offset` in a live segment. */
function paddingAt(segment: MemorySegment, offset: number, byteAlignment: number): number {
  const { extent, start } = segmentInternals.spanOf(segment);
  return extent.paddingAt(start + offset, byteAlignment);
}

class SlicingAllocator extends SegmentAllocator {
  readonly #segment: MemorySegment;
  #cursor = 0;

  constructor(segment: MemorySegment) {
    super();
    this.#segment = checkBacking('segment', segment);
  }

  protected allocateBytes(byteSize: number, byteAlignment: number): MemorySegment {
    const offset = this.#cursor + paddingAt(this.#segment, this.#cursor, byteAlignment);
    if (byteSize > this.#segment.byteSize - offset) {
      throw outOfBounds(
        `Cannot allocate ${showBytes(byteSize)} aligned to ${byteAlignment} with ` +
          `${showBytes(this.#segment.byteSize - this.#cursor)} left; slice a larger segment`,
      );
    }
    const slice = this.#segment.asSlice(offset, byteSize);
    this.#cursor = offset + byteSize;
    return slice;
  }

  override [checkRoom](byteSize: number): void {
    if (byteSize > this.#segment.byteSize - this.#cursor) this.allocateBytes(byteSize, 1);
  }
}

class PrefixAllocator extends SegmentAllocator {
  readonly #segment: MemorySegment;

  constructor(segment: MemorySegment) {
    super();
    this.#segment = checkBacking('segment', segment);
  }

  protected allocateBytes(byteSize: number, byteAlignment: number): MemorySegment {
    if (paddingAt(this.#segment, 0, byteAlignment) !== 0) {
      throw misuse(
        `The segment is not aligned to ${byteAlignment}; allocate it with that alignment`,
      );
    }
    return this.#segment.asSlice(0, byteSize);
  }

  override [checkRoom](byteSize: number): void {
    this.allocateBytes(byteSize, 1);
  }
}

class CustomAllocator extends SegmentAllocator {
  readonly #supply: (byteSize: number, byteAlignment: number) => unknown;

  constructor(supply: (byteSize: number, byteAlignment: number) => unknown) {
    super();
    this.#supply = supply;
  }

  protected allocateBytes(byteSize: number, byteAlignment: number): MemorySegment {
    const supply = this.#supply;
    const segment = checkBacking("The allocator's result", supply(byteSize, byteAlignment));
    if (segment.byteSize < byteSize || paddingAt(segment, 0, byteAlignment) !== 0) {
      throw misuse(
        `The allocator was asked for ${showBytes(byteSize)} aligned to ${byteAlignment}, and returned ` +
          `${showBytes(segment.byteSize)} at address 0x${segment.address.toString(16)}`,
      );
    }
    return segment.byteSize === byteSize ? segment : segment.asSlice(0, byteSize);
  }
}
