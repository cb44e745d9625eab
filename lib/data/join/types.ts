import type { MemorySegment } from '../../memory/segment/segment';
import type { RecordType } from '../../schema/types';
import type { RecordSource, RunOptions, RunProgress, RunStats } from '../job/types';

/** One input of a join. */
export interface JoinSide<Value = Record<string, unknown>, Input = Value> {
  /** The records: an iterable or stream, another result, `fromBatches(...)` or a segment. */
  readonly source: RecordSource<NoInfer<Input>>;
  /** The schema or struct that describes the records. */
  readonly schema: RecordType<Value, Input>;
  /** A field or a list of fields, which are paired with the other side's by position. */
  readonly key: NoInfer<(keyof Value & string) | readonly (keyof Value & string)[]>;
}

/**
 * `'inner'` returns the pairs that match. `'left'`, `'right'` and `'full'` add the records of that
 * side, or of both, that match nothing. `'semi'` returns each left record that has a match, once, and
 * `'anti'` each one that has none.
 */
export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

/** One row of a join's result: a pair of records, or a left record for `'semi'` and `'anti'`. */
export type JoinRow<Type extends JoinType, Left, Right> = {
  inner: [left: Left, right: Right];
  left: [left: Left, right: Right | null];
  right: [left: Left | null, right: Right];
  full: [left: Left | null, right: Right | null];
  semi: Left;
  anti: Left;
}[Type];

/**
 * What a join's `segments()` yields. The two segments of an inner join hold the same number of
 * records, paired by position. An outer join cannot be read as segments.
 */
export type JoinSegments<Type extends JoinType> = Type extends 'inner'
  ? [left: MemorySegment, right: MemorySegment]
  : Type extends 'semi' | 'anti'
    ? MemorySegment
    : never;

/** What a join has done so far. */
export interface JoinStats extends RunStats {
  /** How many partitions went to disk, at any depth. 0 if the right side fitted in memory. */
  readonly spilledPartitions: number;
  /** 1 if partitions spilled, 2 if parts of those spilled again, and so on. */
  readonly spillDepth: number;
  /** How many partitions could not be split to fit, and were joined a chunk at a time. */
  readonly chunkedPartitions: number;
}

/**
 * The argument of a join's `onProgress`. It reads the right side in `'building'`, the left side in
 * `'probing'`, and what has spilled in `'restoring'`.
 */
export type JoinProgress = RunProgress<JoinStats, 'building' | 'probing' | 'restoring'>;

/** The options of `hashJoin`. */
export interface JoinOptions<Type extends JoinType = JoinType> extends RunOptions<JoinProgress> {
  /** Which rows the result has. Default `'inner'`: the pairs that match. */
  readonly type?: Type;
}
