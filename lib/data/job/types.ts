import type { MemoryBudget } from '../../memory/account';
import type { MemorySegment } from '../../memory/segment/segment';

/** Records to read: any iterable or stream of them, or a segment of fixed-size ones. */
export type RecordSource<Input> = Iterable<Input> | AsyncIterable<Input> | MemorySegment;

/** What a sort or join has done so far. */
export interface RunStats {
  /** Records taken from the sources. */
  readonly inputRecords: number;
  /** Records made ready for the consumer. */
  readonly outputRecords: number;
  /** All that was written to the spill file. Bytes that are spilled twice count twice. */
  readonly spilledBytes: number;
  /** The most memory held at once. It never passes the budget. */
  readonly peakBytes: number;
}

/** What `onProgress` is given. */
export type RunProgress<Stats, Phase extends string> = Stats & { readonly phase: Phase | 'done' };

/** The options that a sort and a join share. */
export interface RunOptions<Progress = RunProgress<RunStats, string>> {
  /**
   * The budget: a number of bytes, or a `MemoryManager` to draw on. Default: a quarter of the
   * machine's or container's memory, and at most 1 GiB.
   */
  readonly memory?: number | MemoryBudget;
  /** The folder for the spill file. Default: `os.tmpdir()`. */
  readonly tempDir?: string;
  /** The most threads to work on at once, from 1 to 1,024. Default: one for each core. */
  readonly threads?: number;
  /** Stops the work. The stream then throws the signal's reason. */
  readonly signal?: AbortSignal;
  /** Called as the work advances, and last with the phase `'done'`. If it throws, the work stops. */
  readonly onProgress?: (progress: Progress) => void;
}

/**
 * The result of a sort or join. The work starts with the first read, and only one way of reading
 * may be used, once. However the reading ends, the sources are closed and the memory and the spill
 * file are given back.
 *
 * A read throws what a source throws, the signal's reason, `ERR_OFFHEAP_INVALID_RECORD`,
 * `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_SPILL`, `ERR_OFFHEAP_OUT_OF_MEMORY`, or `ERR_OFFHEAP_CLOSED` if
 * the stream has been used or its manager is closed.
 */
export interface RecordStream<
  Row,
  Raw = MemorySegment,
  Stats = RunStats,
> extends AsyncIterable<Row> {
  /** A snapshot, which can be taken at any time. */
  readonly stats: Stats;
  [Symbol.asyncIterator](): AsyncIterableIterator<Row>;
  /** The records in arrays, none of them empty. It is faster than taking them one by one. */
  batches(): AsyncIterableIterator<Row[]>;
  /** All the records. They are on the JavaScript heap, which the budget does not cover. */
  toArray(): Promise<Row[]>;
  /**
   * The records' bytes, back to back. A segment dies at the next step, unless it is pinned.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` unless the records are of a fixed size.
   */
  segments(): AsyncIterableIterator<Raw>;
  /** Ends the stream early, and resolves once all is given back. Safe to repeat. */
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}
