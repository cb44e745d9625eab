import { randomInt } from 'node:crypto';
import type { Job } from '../job/job';
import { granted, type Handle, type Task } from '../job/native';
import type { Emitted, Steps } from './backlog';
import { Batches, type JoinBatch, type LaneOutput } from './batches';
import { type Input, type JoinHandle, native, OnMatch } from './native';
import { type Reader, readerOf } from './readers';
import { keepsRight, type Rule, UNMATCHED_RIGHT } from './rules';
import type { Side } from './sides';
import type { Workspace } from './workspace';

/** One side of a partition, on disk. */
export interface Spilled {
  count: number;
  byteSize: number;
  readonly chains: number[];
}

/** Records on disk that are still to be joined. */
export interface SpilledPartition {
  readonly left: Spilled;
  readonly right: Spilled;
  readonly rule: Rule;
}

export const nothingSpilled = (): Spilled => ({ count: 0, byteSize: 0, chains: [] });

type Step = (job: Handle<'job'>, input: Input | undefined, outputs: Uint8Array[]) => Task;

/**
 * Drives the native passes of a join, one at a time: build, seal, probe, scan, end. It supplies
 * their memory, and keeps a task running while JavaScript reads a source or the result.
 */
export class Passes {
  /** What `onProgress` is told. */
  phase = 'building';
  /** How many partitions of this pass are on disk. */
  spilledCount = 0;
  readonly #join: JoinHandle;
  readonly #batches: Batches;
  /** The rule of this pass. */
  #rule: Rule;
  /** For each partition that was evicted with marks: its right records that had no match by then. */
  readonly #unmatched = new Map<number, Spilled>();

  constructor(
    private readonly job: Job,
    private readonly workspace: Workspace,
    left: Side,
    right: Side,
    rule: Rule,
  ) {
    this.#rule = rule;
    const keys = [left.key.descriptor, right.key.descriptor] as const;
    this.#join = granted(native.createJoin(...keys, workspace.pageSize));
    this.#batches = new Batches(left.format, right.format, rule);
  }

  /** Begins a pass, and makes the table of the partitions that stay in memory. */
  async build(reader: Reader, rule: Rule): Promise<void> {
    await this.#begin(rule, false);
    for (;;) {
      for (let input = await reader.read(); input !== undefined;) {
        const task = this.#partition(input, false);
        const ahead = await reader.readAhead();
        await this.#finish(task, (maySpill) => this.#partition(undefined, maySpill));
        this.job.report(this.phase);
        input = ahead ?? (await reader.read());
      }
      if (reader.isDone) break;
      await this.#evict();
    }
    [, this.spilledCount] = await this.#finish(this.#seal(false), (it) => this.#seal(it));
  }

  /** Begins a pass and makes the table of as many right records as fit. True if none is left. */
  async buildChunk(input: Input | undefined, rule: Rule): Promise<boolean> {
    await this.#begin(rule, true);
    const [wantedBytes] = await this.#partition(input, false);
    await this.#seal(false);
    return wantedBytes === 0;
  }

  /** In a chunk, `rule` is only a part of the pass's own. */
  async *probe(reader: Reader, rule: Rule): Steps {
    const step: Step = (job, input, outputs) =>
      native.probePass(job, this.#join, input, outputs, rule.onMatch, rule.onMiss);
    const toBatch = (output: LaneOutput): JoinBatch => this.#batches.probed(output, rule);
    for (;;) {
      yield* this.#emit(reader, step, rule.isMarkOnly ? undefined : toBatch);
      if (reader.isDone) return;
      await this.#evict();
      yield 'shrunk';
    }
  }

  /** The right records in memory that no probe has matched, if the pass keeps them. */
  async *scan(): Steps {
    if (!keepsRight(this.#rule)) return;
    yield* this.#emit(
      readerOf({ bytes: new Uint8Array(0), laneCount: 0 }),
      (job, input, outputs) => native.scanPass(job, this.#join, input !== undefined, outputs),
      (output) => this.#batches.unmatchedRight(output),
    );
  }

  /** What the pass has put on disk. */
  async end(): Promise<SpilledPartition[]> {
    const numbers = await this.job.task((job) => native.endPass(job, this.#join));
    const partitions: [left: Spilled, right: Spilled][] = [];
    for (let at = 0; at < numbers.length; at += 5) {
      const [index, side, lastBlock, count, byteSize] = numbers.slice(at, at + 5);
      const spilled = (partitions[index] ??= [nothingSpilled(), nothingSpilled()])[side];
      spilled.chains.push(lastBlock);
      spilled.count += count;
      spilled.byteSize += byteSize;
    }
    const rule = this.#rule;
    return partitions.flatMap(([left, right], index) => {
      const unmatched = this.#unmatched.get(index);
      if (unmatched === undefined) return { left, right, rule };
      // Marks do not go to disk, so the pairs and the unmatched right records are found apart.
      return [
        { left, right, rule: { ...rule, onMatch: OnMatch.EmitPairs } },
        { left, right: unmatched, rule: UNMATCHED_RIGHT },
      ];
    });
  }

  /** Spills the whole table between two inputs, and goes on in the least memory. */
  async #evict(): Promise<void> {
    const numbers = await this.job.task((job) => native.evictPass(job, this.#join));
    for (let at = 0; at < numbers.length; at += 4) {
      const [index, lastBlock, count, byteSize] = numbers.slice(at, at + 4);
      this.#unmatched.set(index, { count, byteSize, chains: count > 0 ? [lastBlock] : [] });
    }
    this.spilledCount = this.workspace.partitionCount;
    this.workspace.shrink();
    granted(native.addSlab(this.#join, this.workspace.slabs[0].handle));
  }

  /** A chunk is one partition that never spills. */
  async #begin(rule: Rule, isChunk: boolean): Promise<void> {
    this.#rule = rule;
    this.#unmatched.clear();
    this.spilledCount = 0;
    const { slabs, laneCount, partitionCount } = this.workspace;
    const plan = {
      // Nobody can then prepare keys that collide.
      seed: randomInt(2 ** 48 - 1),
      laneCount,
      partitionCount: isChunk ? 1 : partitionCount,
      keepsNulls: keepsRight(rule),
      isChunk,
    };
    const handles = slabs.map((slab) => slab.handle);
    await this.job.task((job) => native.beginPass(job, this.#join, handles, plan));
  }

  #partition(input: Input | undefined, maySpill: boolean): Promise<number[]> {
    return this.job.task((job) => native.buildPass(job, this.#join, input, maySpill));
  }

  #seal(maySpill: boolean): Promise<number[]> {
    return this.job.task((job) => native.sealPass(job, this.#join, maySpill));
  }

  /** Resumes a task with the pages that it asks for, or with permission to spill, until it is done. */
  async #finish(
    task: Promise<number[]>,
    resume: (maySpill: boolean) => Promise<number[]>,
  ): Promise<number[]> {
    let answer = await task;
    while (answer[0] > 0) {
      const { memory } = this.job;
      let slab = this.workspace.grow(answer[0]);
      if (slab === undefined && memory.isBelowShare && (await memory.claimShare())) {
        slab = this.workspace.grow(answer[0]);
      }
      if (slab !== undefined) granted(native.addSlab(this.#join, slab.handle));
      answer = await resume(slab === undefined);
    }
    return answer;
  }

  async *#emit(
    reader: Reader,
    step: Step,
    toBatch: ((output: LaneOutput) => JoinBatch) | undefined,
  ): AsyncGenerator<Emitted, void> {
    let waiting: Input | undefined;
    while ((waiting ??= await reader.read()) !== undefined) {
      const { outputs: sets } = this.workspace.buffers;
      let isInputUsed = true;
      const start = (turn: number): Promise<number[]> | undefined => {
        const input = isInputUsed ? waiting : undefined;
        if (isInputUsed && input === undefined) return undefined;
        if (isInputUsed) waiting = undefined;
        const outputs = sets[turn % sets.length].map((buffer) => buffer.bytes);
        return this.job.task((job) => step(job, input, outputs));
      };
      for (let turn = 0, task = start(turn); task !== undefined; turn++) {
        waiting ??= await reader.readAhead();
        const [isDone, ...numbers] = await task;
        isInputUsed = isDone === 1;
        if (sets.length > 1) task = start(turn + 1);
        const set = sets[turn % sets.length];
        for (let at = 0; at < set.length; at += 2) {
          const [count, leftByteSize] = [numbers[at], numbers[at + 1]];
          if (count > 0 && toBatch)
            yield { left: set[at], right: set[at + 1], count, leftByteSize, toBatch };
        }
        this.job.report(this.phase);
        if (sets.length === 1) task = start(turn + 1);
      }
    }
  }
}
