import type { MemoryBudget } from '../../memory/account';
import type { MemorySegment } from '../../memory/segment/segment';
import type { BatchSource } from '../source/batch-source';

/**
 * Records to read: any iterable or stream of them, such as the result of another sort or join; what
 * `fromBatches` returns; or a segment of fixed-size records.
 */
export type RecordSource<Input> =
  Iterable<Input> | AsyncIterable<Input> | BatchSource<Input> | MemorySegment;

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

/** The argument of `onProgress`: the statistics so far, and the present phase. */
export type RunProgress<Stats, Phase extends string> = Stats & {
  /** What the sort or join is doing. The last call has `'done'`. */
  readonly phase: Phase | 'done';
};

/** The options that a sort and a join share. */
export interface RunOptions<Progress = RunProgress<RunStats, string>> {
  /**
   * The budget: a number of bytes, or a `MemoryManager` to share with others. At least 256 KiB.
   * Default: a quarter of the machine's or container's memory, and at most 1 GiB.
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
 * file are freed.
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
  /** A snapshot of the counts of the sort or join. It can be taken at any time. */
  readonly stats: Stats;
  /** Reads the records one by one, for `for await`. Leaving the loop early closes the result. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Row>;
  /** Reads the records in arrays, none of them empty. This is faster than one by one. */
  batches(): AsyncIterableIterator<Row[]>;
  /** Reads all the records. They are on the JavaScript heap, which the budget does not cover. */
  toArray(): Promise<Row[]>;
  /**
   * Reads the records' bytes, back to back, with no object made. The next step invalidates a
   * segment, so finish any I/O on it first, or pin it.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` unless the records are of a fixed size, and after `map`
   * or `filter`.
   */
  segments(): AsyncIterableIterator<Raw>;
  /**
   * Returns a result with what `mapper` returns for each record, to be read in place of this one.
   * It still moves in batches, also as the source of another sort or join, so `mapper` runs up to
   * 1,024 records ahead and must not reuse one object. A promise that it returns is awaited, one at
   * a time. If it throws, the work stops and the read throws that. Closing either closes both.
   * @example
   * sort(joined.map(([order, customer]) => ({ ...order, name: customer.name })), options);
   */
  map<Mapped>(
    mapper: (row: Row, index: number) => Mapped,
  ): RecordStream<Awaited<Mapped>, never, Stats>;
  /**
   * Returns a result with the records that `predicate` accepts, to be read in place of this one. It
   * still moves in batches, and has the narrower type. Closing either closes both.
   */
  filter<Kept extends Row>(
    predicate: (row: Row, index: number) => row is Kept,
  ): RecordStream<Kept, never, Stats>;
  /**
   * Returns a result with the records for which `predicate` returns a truthy value, to be read in
   * place of this one. It still moves in batches. A promise that `predicate` returns is awaited, one
   * at a time. If it throws, the work stops and the read throws that. Closing either closes both.
   */
  filter(predicate: (row: Row, index: number) => unknown): RecordStream<Row, never, Stats>;
  /**
   * Stops the work and closes its sources, which may be other results. It resolves once their memory
   * and spill files have been freed. Safe to repeat.
   */
  close(): Promise<void>;
  /** Calls `close()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}
