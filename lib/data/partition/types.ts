import type { MemoryManager } from '../../budget/manager';
import type { MemorySegment } from '../../memory/segment/segment';

/** A record or an event: one byte or more, which are copied. No length is stored with them. */
export type PartitionBytes = ArrayBufferView | MemorySegment;

/** What a `DataBuffer` and a `SortBufferAccumulator` are made with. */
export interface PartitionOptions {
  /** How many partitions there are, numbered from 0. At most 2^24. */
  readonly partitionCount: number;
  /** How many pages to take, all at once. Together they must be smaller than 2 GiB. */
  readonly pageCount: number;
  /** The size of a page in bytes, at least 16. Default: the page size of `memory`, or else 32 KiB. */
  readonly pageSize?: number;
  /** A budget to take the pages from. */
  readonly memory?: MemoryManager;
  /**
   * Whether a record may start in one page and end in the next. If false, only one that is larger
   * than a page does, and it has its pages to itself. Default true.
   */
  readonly splitRecords?: boolean;
}

/** The options of `DataBuffer.sortBased` and `DataBuffer.hashBased`. */
export interface DataBufferOptions extends PartitionOptions {
  /** Every partition once, in the order to read them in. Default: ascending. */
  readonly readOrder?: Iterable<number>;
}

/** Records of one partition, back to back in the order that they were appended in, or one event. */
export interface PartitionPage {
  /** The partition that the page belongs to. */
  readonly partition: number;
  /** The filled part of the page. Pin it, or copy it, to keep the bytes beyond its lifetime. */
  readonly segment: MemorySegment;
  /** Whether the page holds an event, and not records. */
  readonly isEvent: boolean;
  /** How many of the next pages hold the rest of this page's last record or event. */
  readonly pagesToFollow: number;
}

/** A page that a `SortBufferAccumulator` hands to `onPage`. */
export interface AccumulatedPage extends PartitionPage {
  /** Whether the page is for every partition. It comes once, and its `partition` is -1. */
  readonly isBroadcast: boolean;
}

/** The options of `new SortBufferAccumulator`. */
export interface AccumulatorOptions extends PartitionOptions {
  /**
   * Takes each finished page. If it returns a promise, the next page waits for that. The page's
   * segment is valid until it has returned, or its promise has settled. It runs in the
   * `AsyncLocalStorage` context in which the accumulator was made.
   */
  readonly onPage: (page: AccumulatedPage) => unknown;
}
