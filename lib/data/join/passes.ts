import { randomInt } from 'node:crypto';
import type { Job } from '../job/job';
import { granted, type Handle, type Task } from '../job/native';
import { Batches, type JoinBatch, type LaneOutput } from './batches';
import { type Input, type JoinHandle, native } from './native';
import { type Reader, readerOf } from './readers';
import { keepsRight, type Rule } from './rules';
import type { Side } from './sides';
import type { Workspace } from './workspace';

/** One side of a partition, on disk. */
export interface Spilled {
  count: number;
  byteSize: number;
  readonly chains: number[];
}

export type SpilledPartition = readonly [left: Spilled, right: Spilled];

export const nothingSpilled = (): Spilled => ({ count: 0, byteSize: 0, chains: [] });

type Step = (job: Handle<'job'>, input: Input | undefined, outputs: Uint8Array[]) => Task;

/**
 * Drives the native passes of a join, one at a time: build, seal, probe, scan, end. It gives
 * them memory, and keeps a task running while JavaScript reads a source or the result.
 */
export class Passes {
  /** What `onProgress` is told. */
  phase = 'building';
  readonly #join: JoinHandle;
  readonly #batches: Batches;

  constructor(
    private readonly job: Job,
    private readonly workspace: Workspace,
    left: Side,
    right: Side,
    private readonly rule: Rule,
  ) {
    const keys = [left.key.descriptor, right.key.descriptor] as const;
    this.#join = granted(native.createJoin(...keys, workspace.pageSize));
    this.#batches = new Batches(left.format, right.format, rule);
  }

  /** Begins a pass and makes the table of what stays in memory. Gives how many partitions did not. */
  async build(reader: Reader): Promise<number> {
    await this.#begin(false);
    for (let input = await reader.read(); input !== undefined;) {
      const task = this.#partition(input, false);
      const ahead = await reader.readAhead();
      await this.#finish(task, (maySpill) => this.#partition(undefined, maySpill));
      this.job.report(this.phase);
      input = ahead ?? (await reader.read());
    }
    const [, spilledCount] = await this.#finish(this.#seal(false), (it) => this.#seal(it));
    return spilledCount;
  }

  /** Begins a pass and makes the table of as many right records as fit. True if none is left. */
  async buildChunk(input: Input | undefined): Promise<boolean> {
    await this.#begin(true);
    const [wantedBytes] = await this.#partition(input, false);
    await this.#seal(false);
    return wantedBytes === 0;
  }

  probe(reader: Reader, rule: Rule): AsyncGenerator<JoinBatch, void> {
    return this.#emit(
      reader,
      (job, input, outputs) =>
        native.probePass(job, this.#join, input, outputs, rule.onMatch, rule.onMiss),
      (output) => this.#batches.probed(output, rule),
    );
  }

  /** The right records in memory that no probe has matched, if the join keeps them. */
  async *scan(): AsyncGenerator<JoinBatch, void> {
    if (!keepsRight(this.rule)) return;
    yield* this.#emit(
      readerOf({ bytes: new Uint8Array(0), laneCount: 0 }),
      (job, input, outputs) => native.scanPass(job, this.#join, input !== undefined, outputs),
      (output) => this.#batches.unmatchedRight(output),
    );
  }

  /** What the pass has put on disk. */
  async end(): Promise<SpilledPartition[]> {
    const numbers = await this.job.task((job) => native.endPass(job, this.#join));
    const partitions: SpilledPartition[] = [];
    for (let at = 0; at < numbers.length; at += 5) {
      const [index, side, lastBlock, count, byteSize] = numbers.slice(at, at + 5);
      const spilled = (partitions[index] ??= [nothingSpilled(), nothingSpilled()])[side];
      spilled.chains.push(lastBlock);
      spilled.count += count;
      spilled.byteSize += byteSize;
    }
    return Object.values(partitions);
  }

  /** A chunk is one partition that never spills. */
  async #begin(isChunk: boolean): Promise<void> {
    const { slabs, laneCount, partitionCount } = this.workspace;
    const plan = {
      // Nobody can then prepare keys that collide.
      seed: randomInt(2 ** 48 - 1),
      laneCount,
      partitionCount: isChunk ? 1 : partitionCount,
      keepsNulls: keepsRight(this.rule),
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

  /** Gives a task the pages that it asks for, or leave to spill, until it is done. */
  async #finish(
    task: Promise<number[]>,
    resume: (maySpill: boolean) => Promise<number[]>,
  ): Promise<number[]> {
    let answer = await task;
    while (answer[0] > 0) {
      const slab = this.workspace.grow(answer[0]);
      if (slab !== undefined) granted(native.addSlab(this.#join, slab.handle));
      answer = await resume(slab === undefined);
    }
    return answer;
  }

  async *#emit(
    reader: Reader,
    step: Step,
    batchOf: (output: LaneOutput) => JoinBatch,
  ): AsyncGenerator<JoinBatch, void> {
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
          if (count > 0) yield batchOf({ left: set[at], right: set[at + 1], count, leftByteSize });
        }
        this.job.report(this.phase);
        if (sets.length === 1) task = start(turn + 1);
      }
    }
  }
}
