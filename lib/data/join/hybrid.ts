import type { Job } from '../job/job';
import type { Source } from '../source/source';
import { type Steps, withBacklog } from './backlog';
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
type Sizes = Readonly<Record<'left' | 'right', { readonly byteSize: number }>>;

/** A split has helped if it left less than this much of the right side, or of both together. */
const HELPFUL_SHARE = 0.75;

/** Each helpful split shrinks a partition by a constant factor, so the splitting always ends. */
function hasHelped({ left, right }: Sizes, { left: oldLeft, right: oldRight }: Sizes): boolean {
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
    });
    this.#passes = new Passes(job, this.#workspace, ...sides, rule);
  }

  batches(): AsyncGenerator<JoinBatch, void> {
    return withBacklog(this.job, this.#workspace, this.#steps());
  }

  async *#steps(): Steps {
    const { sources, rule } = this;
    const { memory } = this.job;
    const workspace = this.#workspace;
    const passes = this.#passes;
    await workspace.open(Math.max(...sources.map((source) => source.format.minByteSize)));
    const [left, right] = sources.map((source) => new SourceReader(source, workspace, memory));
    await passes.build(right, rule);
    memory.isGrowing = false;
    passes.phase = 'probing';
    yield* this.#probe(left, rule, 1);
    if (passes.spilledCount === 0) return;

    const partitions = await passes.end();
    yield* this.#shrinkIfAsked();
    const tableSizes = partitions.map(({ right }) => right.byteSize + ROW_OVERHEAD * right.count);
    const largestByteSize = Math.max(...sources.map((source) => source.largestByteSize));
    // Records do not fill their pages, but they fill more than a third.
    await workspace.reopen(largestByteSize, 3 * Math.max(0, ...tableSizes));
    passes.phase = 'restoring';
    yield* this.#restore(partitions, { left, right }, 1);
  }

  /** The pass's spilled partitions are at `depth`. The probe may add to them, by evicting. */
  async *#probe(reader: Reader, rule: Rule, depth: number): Steps {
    const passes = this.#passes;
    const before = passes.spilledCount;
    this.#countSpilled(before, depth);
    yield* passes.probe(reader, rule);
    this.#countSpilled(passes.spilledCount - before, depth);
    yield* passes.scan();
  }

  #countSpilled(count: number, depth: number): void {
    const { counts } = this.job;
    counts.spilledPartitions += count;
    if (count > 0) counts.spillDepth = Math.max(counts.spillDepth, depth);
  }

  /** For use between passes, when the slabs hold nothing. */
  *#shrinkIfAsked(): Generator<'shrunk', void> {
    if (!this.job.memory.mustShrink) return;
    this.#workspace.shrink();
    yield 'shrunk';
  }

  /** Joins the partitions that spilled from `whole`. */
  async *#restore(partitions: SpilledPartition[], whole: Sizes, depth: number): Steps {
    const { job } = this;
    for (const partition of partitions) {
      const { left, right, rule } = partition;
      if (left.count === 0 && !keepsRight(rule)) continue;
      if (right.count === 0 && rule.onMiss === OnMiss.Drop) continue;
      const begin = job.stats.spilledBytes;
      if (left.count > 0 && hasHelped(partition, whole)) yield* this.#split(partition, depth);
      else yield* this.#joinInChunks(partition);
      yield* this.#discard(begin, job.stats.spilledBytes);
    }
  }

  async *#split(partition: SpilledPartition, depth: number): Steps {
    const { left, right, rule } = partition;
    const passes = this.#passes;
    yield* this.#shrinkIfAsked();
    await this.#workspace.refit();
    await passes.build(readerOf(this.#inputOf(right, 1)), rule);
    yield* this.#probe(readerOf(this.#inputOf(left, 0)), rule, depth + 1);
    if (passes.spilledCount > 0) yield* this.#restore(await passes.end(), partition, depth + 1);
  }

  /**
   * Needs no split: each chunk of the right side that fits in memory meets all of the left side.
   * The left records that have matched nothing so far are carried from chunk to chunk on disk.
   */
  async *#joinInChunks({ left, right, rule }: SpilledPartition): Steps {
    const { job } = this;
    const passes = this.#passes;
    const isPairing = emitsPairs(rule);
    let unmatched = isPairing && rule.onMiss === OnMiss.Drop ? nothingSpilled() : left;
    let unmatchedBegin = job.stats.spilledBytes;
    for (let chunk = 0, isLast = false; !isLast && (isPairing || unmatched.count > 0); chunk++) {
      yield* this.#shrinkIfAsked();
      await this.#workspace.refit();
      isLast = await passes.buildChunk(chunk === 0 ? this.#inputOf(right, 1) : undefined, rule);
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
      unmatched = (await passes.end())[0]?.left ?? nothingSpilled();
      yield* this.#discard(unmatchedBegin, unmatchedEnd);
      unmatchedBegin = unmatchedEnd;
    }
  }

  /** Each side has its own buffer, as the rest of the right waits in it while a chunk is probed. */
  #inputOf({ chains }: Spilled, side: 0 | 1): Input {
    const { inputs, laneCount } = this.#workspace.buffers;
    return { bytes: inputs[side].bytes, laneCount, chains };
  }

  async *#discard(begin: number, end: number): Steps {
    // The range may hold a backlog, which is read before the join goes on from here.
    yield* this.#shrinkIfAsked();
    if (begin < end) await this.job.task((job) => native.discardSpilled(job, begin, end));
  }
}
