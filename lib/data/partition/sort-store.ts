import type { LeasedBuffer } from '../leased-buffer';
import { native } from './native';
import type { PartitionSettings } from './options';
import { allocatePages, setBytes, type Store } from './store';
import type { PartitionPage } from './types';

const ENDING = 'A page of a sort-based buffer is valid only until the next one is asked for';

/** A record has an entry (partition and size), and room for a range (start and size). */
const WORDS_PER_RECORD = 4;
/** The top bit of a size. */
const EVENT = 1 << 31;

/**
 * @internal
 * Writes records from the start of its pages in the order that they come, and from the end an entry
 * for each. To be read, the entries are sorted by partition, and one page that is kept for the
 * purpose gathers a partition's records.
 */
export class SortStore implements Store {
  readonly #settings: PartitionSettings;
  readonly #block: LeasedBuffer;
  readonly #transit: LeasedBuffer;
  readonly #words: Int32Array;
  /** For each partition: how many of its records have not been read, and the range of the next. */
  readonly #counts: Int32Array;
  readonly #nextRange: Int32Array;
  #ranges: Int32Array;
  #count = 0;
  #byteSize = 0;
  #isAmidRecord = false;

  constructor(settings: PartitionSettings) {
    this.#settings = settings;
    this.#counts = new Int32Array(settings.partitionCount);
    this.#nextRange = new Int32Array(settings.partitionCount);
    this.#block = allocatePages(settings, settings.pageCount - 1);
    try {
      this.#transit = allocatePages(settings, 1);
    } catch (error) {
      this.#block.free();
      throw error;
    }
    const { buffer, byteOffset, length } = this.#block.bytes;
    this.#words = this.#ranges = new Int32Array(buffer, byteOffset, length >> 2);
  }

  get isEmpty(): boolean {
    return this.#count === 0;
  }

  append(partition: number, bytes: Uint8Array, byteSize: number, isEvent: boolean): boolean {
    const words = this.#words;
    const count = this.#count + 1;
    const end = this.#byteSize + byteSize;
    if (end > 4 * (words.length - WORDS_PER_RECORD * count)) return false;
    setBytes.call(this.#block.bytes, bytes, this.#byteSize);
    words[words.length - 2 * count] = partition;
    words[words.length - 2 * count + 1] = isEvent ? byteSize | EVENT : byteSize;
    this.#counts[partition]++;
    this.#count = count;
    this.#byteSize = end;
    return true;
  }

  /** A counting sort, from the last record to the first, which keeps their order. */
  finish(): void {
    const words = this.#words;
    const nextRange = this.#nextRange;
    const entries = words.length - 2 * this.#count;
    const ranges = (this.#ranges = words.subarray(entries - 2 * this.#count, entries));
    for (let partition = 0, end = 0; partition < nextRange.length; partition++) {
      nextRange[partition] = end += this.#counts[partition];
    }
    for (let entry = entries, start = this.#byteSize; entry < words.length; entry += 2) {
      const range = --nextRange[words[entry]];
      ranges[2 * range] = start -= words[entry + 1] & ~EVENT;
      ranges[2 * range + 1] = words[entry + 1];
    }
  }

  read(partition: number): PartitionPage | undefined {
    if (this.#counts[partition] === 0) return undefined;
    this.#transit.recall();
    const { pageSize, splitRecords } = this.#settings;
    const ranges = this.#ranges;
    const first = this.#nextRange[partition];
    const isEvent = ranges[2 * first + 1] < 0;
    const isAlone = isEvent || (this.#isAmidRecord && !splitRecords);
    const end = first + (isAlone ? 1 : this.#counts[partition]);
    let range = first;
    let filled = 0;
    let rest = 0;
    for (; range < end && filled < pageSize; range++) {
      if (ranges[2 * range + 1] < 0 && !isEvent) break;
      const byteSize = ranges[2 * range + 1] & ~EVENT;
      if (byteSize > pageSize - filled) {
        if (splitRecords || filled === 0) rest = byteSize - (pageSize - filled);
        if (rest > 0) filled = pageSize;
        break;
      }
      filled += byteSize;
    }
    native.gatherRanges(this.#block.bytes, ranges, first, this.#transit.bytes, filled);
    if (rest > 0) {
      const taken = (ranges[2 * range + 1] & ~EVENT) - rest;
      ranges[2 * range] += taken;
      ranges[2 * range + 1] -= taken;
    }
    this.#isAmidRecord = rest > 0;
    this.#counts[partition] -= range - first;
    this.#nextRange[partition] = range;
    return this.#page(partition, filled, isEvent, rest);
  }

  /** One page of a record that is too large to store, from its byte `offset` on. */
  pass(partition: number, bytes: Uint8Array, offset: number, isEvent: boolean): PartitionPage {
    const part = bytes.subarray(offset, offset + this.#settings.pageSize);
    this.#transit.bytes.set(part);
    return this.#page(partition, part.length, isEvent, bytes.length - offset - part.length);
  }

  /** Invalidates the last page that was given out. `pass` needs this first. */
  recall(): void {
    this.#transit.recall();
  }

  reset(): void {
    this.#transit.recall();
    this.#counts.fill(0);
    this.#count = this.#byteSize = 0;
    this.#isAmidRecord = false;
  }

  free(): void {
    this.#transit.free();
    this.#block.free();
  }

  #page(
    partition: number,
    byteSize: number,
    isEvent: boolean,
    restByteSize: number,
  ): PartitionPage {
    const pagesToFollow = Math.ceil(restByteSize / this.#settings.pageSize);
    return { partition, segment: this.#transit.lend(0, byteSize, ENDING), isEvent, pagesToFollow };
  }
}
