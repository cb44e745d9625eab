import type { Job } from '../job/job';
import type { Source } from '../job/source';
import type { JoinBatch } from './batches';
import { type Input, native, OnMatch, OnMiss, ROW_OVERHEAD } from './native';
import { nothingSpilled, Passes, type Spilled, type SpilledPartition } from './passes';
import { type Reader, readerOf, SourceReader } from './readers';
import { emitsPairs, keepsRight, type Rule } from './rules';
import type { Side } from './sides';
import type { JoinStats } from './types';
import { Workspace } from './workspace';

type Counts = 'spilledPartitions' | 'spillDepth' | 'chunkedPartitions';
export type JoinJob = Job<{ -readonly [Name in Counts]: JoinStats[Name] }>;

type Pair<Item> = readonly [left: Item, right: Item];
type Sizes = Pair<{ readonly byteSize: number }>;
type Rows = AsyncGenerator<JoinBatch, void>;

/** A split has helped if it left less than this much of the right side, or of both together. */
const HELPFUL_SHARE = 0.75;

/** Each helpful split shrinks a partition by a constant factor, so the splitting always ends. */
function hasHelped([left, right]: Sizes, [oldLeft, oldRight]: Sizes): boolean {
  return (
    right.byteSize < HELPFUL_SHARE * oldRight.byteSize ||
    left.byteSize + right.byteSize < HELPFUL_SHARE * (oldLeft.byteSize + oldRight.byteSize)
  );
}

/** A hybrid hash join: one pass over the sources, then one for each partition that spilled. */
export class HybridJoin {
  readonly #workspace: Workspace;
  readonly #passes: Passes;

  constructor(
    private readonly job: JoinJob,
    private readonly sources: Pair<Source>,
    sides: Pair<Side>,
    private readonly rule: Rule,
    isRaw: boolean,
  ) {
    this.#workspace = new Workspace(job.memory, job.settings, {
      isRaw,
      rightCount: sources[1].expectedCount ?? Infinity,
      hasVariableSizes: sides.some((side) => side.format.fixedByteSize === 0),
      mayRunOthers: sources.some((source) => source.expectedCount === undefined),
    });
    this.#workspace.open(Math.max(...sides.map((side) => side.format.minByteSize)));
    this.#passes = new Passes(job, this.#workspace, ...sides, rule);
  }

  async *batches(): Rows {
    const workspace = this.#workspace;
    const passes = this.#passes;
    const [left, right] = this.sources.map((source) => new SourceReader(source, workspace));
    const hasSpilled = await this.#build(right, 1);
    passes.phase = 'probing';
    yield* this.#probe(left);
    if (!hasSpilled) return;

    const partitions = await passes.end();
    const tableSizes = partitions.map(([, it]) => it.byteSize + ROW_OVERHEAD * it.count);
    const largestByteSize = Math.max(...this.sources.map((source) => source.largestByteSize));
    // Records do not fill their pages, but they fill more than a third.
    workspace.reopen(largestByteSize, 3 * Math.max(...tableSizes));
    passes.phase = 'restoring';
    yield* this.#restore(partitions, [left, right], 1);
  }

  /** True if partitions have spilled, which are then at `depth`. */
  async #build(reader: Reader, depth: number): Promise<boolean> {
    const { counts } = this.job;
    const spilledCount = await this.#passes.build(reader);
    counts.spilledPartitions += spilledCount;
    if (spilledCount > 0) counts.spillDepth = Math.max(counts.spillDepth, depth);
    return spilledCount > 0;
  }

  async *#probe(reader: Reader): Rows {
    yield* this.#passes.probe(reader, this.rule);
    yield* this.#passes.scan();
  }

  /** Joins the partitions that spilled from `whole`. */
  async *#restore(partitions: SpilledPartition[], whole: Sizes, depth: number): Rows {
    const { job } = this;
    for (const partition of partitions) {
      const hasLeft = partition[0].count > 0;
      if (!hasLeft && !keepsRight(this.rule)) continue;
      const begin = job.stats.spilledBytes;
      if (hasLeft && hasHelped(partition, whole)) yield* this.#split(partition, depth);
      else yield* this.#joinInChunks(partition);
      await this.#discard(begin, job.stats.spilledBytes);
    }
  }

  async *#split(partition: SpilledPartition, depth: number): Rows {
    const hasSpilled = await this.#build(readerOf(this.#inputOf(partition[1], 1)), depth + 1);
    yield* this.#probe(readerOf(this.#inputOf(partition[0], 0)));
    if (hasSpilled) yield* this.#restore(await this.#passes.end(), partition, depth + 1);
  }

  /**
   * Needs no split: each chunk of the right side that fits in memory meets all of the left side.
   * The left records that have matched nothing so far are carried from chunk to chunk on disk.
   */
  async *#joinInChunks([left, right]: SpilledPartition): Rows {
    const { job, rule } = this;
    const passes = this.#passes;
    const isPairing = emitsPairs(rule);
    let unmatched = isPairing && rule.onMiss === OnMiss.Drop ? nothingSpilled() : left;
    let unmatchedBegin = job.stats.spilledBytes;
    for (let chunk = 0, isLast = false; !isLast && (isPairing || unmatched.count > 0); chunk++) {
      isLast = await passes.buildChunk(chunk === 0 ? this.#inputOf(right, 1) : undefined);
      if (chunk === 0 && !isLast && left.count > 0) job.counts.chunkedPartitions++;
      if (isPairing) {
        yield* passes.probe(readerOf(this.#inputOf(left, 0)), { ...rule, onMiss: OnMiss.Drop });
        yield* passes.scan();
      }
      if (unmatched.count === 0) continue;
      const unmatchedEnd = job.stats.spilledBytes;
      yield* passes.probe(readerOf(this.#inputOf(unmatched, 0)), {
        onMatch: isPairing ? OnMatch.Drop : rule.onMatch,
        onMiss: isLast ? rule.onMiss : OnMiss.Spill,
      });
      unmatched = (await passes.end())[0]?.[0] ?? nothingSpilled();
      await this.#discard(unmatchedBegin, unmatchedEnd);
      unmatchedBegin = unmatchedEnd;
    }
  }

  /** Each side has its own buffer, as the rest of the right waits in it while a chunk is probed. */
  #inputOf({ chains }: Spilled, side: 0 | 1): Input {
    const { inputs, laneCount } = this.#workspace.buffers;
    return { bytes: inputs[side].bytes, laneCount, chains };
  }

  async #discard(begin: number, end: number): Promise<void> {
    if (begin < end) await this.job.task((job) => native.discardSpilled(job, begin, end));
  }
}
