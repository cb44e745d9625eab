import type { MemorySegment } from '../../memory/segment/segment';
import type { RecordType } from '../../schema/types';
import type { RecordSource, RunOptions, RunProgress, RunStats } from '../job/types';

/** One input of a join. */
export interface JoinSide<Value = Record<string, unknown>, Input = Value> {
  readonly source: RecordSource<NoInfer<Input>>;
  readonly schema: RecordType<Value, Input>;
  /** A field or a list of fields, which are paired with the other side's by position. */
  readonly key: NoInfer<(keyof Value & string) | readonly (keyof Value & string)[]>;
}

/**
 * `'inner'` gives the pairs that match. `'left'`, `'right'` and `'full'` add the records of that
 * side, or of both, that match nothing. `'semi'` gives each left record that has a match, once, and
 * `'anti'` each one that has none.
 */
export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

/** What a join of each type gives. */
export type JoinRow<Type extends JoinType, Left, Right> = {
  inner: [left: Left, right: Right];
  left: [left: Left, right: Right | null];
  right: [left: Left | null, right: Right];
  full: [left: Left | null, right: Right | null];
  semi: Left;
  anti: Left;
}[Type];

/** What `segments()` gives. The two of an inner join hold as many records; outer joins have none. */
export type JoinSegments<Type extends JoinType> = Type extends 'inner'
  ? [left: MemorySegment, right: MemorySegment]
  : Type extends 'semi' | 'anti'
    ? MemorySegment
    : never;

export interface JoinStats extends RunStats {
  /** How many partitions went to disk, at any depth. 0 if the right side fitted in memory. */
  readonly spilledPartitions: number;
  /** 1 if partitions spilled, 2 if parts of those spilled again, and so on. */
  readonly spillDepth: number;
  /** How many partitions could not be split to fit, and were joined a chunk at a time. */
  readonly chunkedPartitions: number;
}

/** The right side is read in `'building'`, the left in `'probing'`, the disk in `'restoring'`. */
export type JoinProgress = RunProgress<JoinStats, 'building' | 'probing' | 'restoring'>;

export interface JoinOptions<Type extends JoinType = JoinType> extends RunOptions<JoinProgress> {
  /** Default `'inner'`. */
  readonly type?: Type;
}
