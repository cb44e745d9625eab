import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers';
import { onAbort } from '../../abort';
import { closed } from '../../errors';
import { reportSpill, spillChannel } from '../../tracking/diagnostics';
import { JobMemory } from './job-memory';
import { errorOf, granted, type Handle, type Task, native } from './native';
import type { JobSettings } from './options';
import type { RunStats } from './types';

/** How long JavaScript may work before the event loop gets a turn. */
const SLICE_MS = 4;

export const ignore = (): void => {};

/** One sort or join: its memory, its native tasks, its counts and its end. */
export class Job<Counts extends object = object> {
  readonly memory: JobMemory;
  inputRecords = 0;
  outputRecords = 0;
  isStopped = false;
  #reason: unknown;
  #handle: Handle<'job'> | undefined;
  #lastTurn = 0;
  #unsubscribe = ignore;
  readonly #tasks = new Set<Promise<unknown>>();
  readonly #stopListeners = new Set<() => void>();
  readonly #shrinkListeners = new Set<() => void>();
  readonly #taskChecks: (() => void)[] = [];
  #reportedBytes = 0;
  /** How to shrink while the consumer has a batch, and that work if it has begun. */
  #shrink: (() => Promise<void>) | undefined;
  #shrinking: Promise<void> | undefined;

  /** `counts` holds the statistics of this kind of job, which its code keeps up to date. */
  constructor(
    readonly settings: JobSettings,
    readonly counts: Counts,
  ) {
    this.memory = new JobMemory(settings, this);
  }

  get stats(): RunStats & Counts {
    return {
      inputRecords: this.inputRecords,
      outputRecords: this.outputRecords,
      spilledBytes: this.#handle ? native.spilledBytes(this.#handle) : 0,
      peakBytes: this.memory.peakBytes,
      ...this.counts,
    };
  }

  open(): void {
    const { name, signal, manager, threads, tempDir } = this.settings;
    if (signal?.aborted) throw signal.reason;
    this.memory.open();
    this.#handle = granted(native.createJob(threads, tempDir));
    const leaveSignal = onAbort(signal, () => this.stop(signal?.reason));
    const leaveManager = manager?.onClose(() =>
      this.stop(closed(`The MemoryManager was closed before the ${name} had ended`)),
    );
    this.#unsubscribe = () => {
      leaveSignal();
      leaveManager?.();
    };
    this.#lastTurn = performance.now();
  }

  /** Makes tasks and waits throw `reason`. The memory stays until `close`. */
  stop(reason: unknown): void {
    if (this.isStopped) return;
    this.isStopped = true;
    this.#reason = reason;
    if (this.#handle) native.cancelJob(this.#handle);
    for (const listener of this.#stopListeners) listener();
  }

  /** As `stop`, and blocks until no task is writing to the user's pages. */
  halt(reason: unknown): void {
    this.stop(reason);
    if (this.#handle) native.waitForUserPages(this.#handle);
  }

  onStop(listener: () => void): void {
    this.#stopListeners.add(listener);
  }

  throwIfStopped(): void {
    if (this.isStopped) throw this.#reason;
  }

  /**
   * Starts a native task and returns its numbers. It need not be awaited: the job's memory outlives
   * it, and its failure is only thrown to whoever does wait.
   */
  task(start: (job: Handle<'job'>) => Task): Promise<number[]> {
    this.throwIfStopped();
    const task = granted(start(this.#handle!)).then((outcome) => {
      this.#tasks.delete(task);
      this.#reportSpill();
      this.throwIfStopped();
      for (const check of this.#taskChecks) check();
      if (!Array.isArray(outcome)) throw errorOf(outcome, this.settings.tempDir);
      return outcome;
    });
    this.#tasks.add(task);
    task.catch(ignore);
    return task;
  }

  /** Has `check` run after every task, before its result is used. What it throws fails the task. */
  afterEachTask(check: () => void): void {
    this.#taskChecks.push(check);
  }

  /** The result of user code, which may never answer; or undefined as soon as the job stops. */
  race<T>(work: PromiseLike<T>): Promise<T | undefined> {
    return this.#until(work, this.isStopped, [this.#stopListeners]);
  }

  /** Waits for `work`, which may never end, or until the job must shrink. Throws if the job stops. */
  async wait(work: Promise<void>): Promise<void> {
    const isOver = this.isStopped || this.memory.mustShrink;
    await this.#until(work, isOver, [this.#stopListeners, this.#shrinkListeners]);
    this.throwIfStopped();
  }

  async #until<T>(
    work: PromiseLike<T>,
    isOver: boolean,
    events: Set<() => void>[],
  ): Promise<T | undefined> {
    let wake = ignore;
    try {
      return await new Promise<T | undefined>((resolve, reject) => {
        work.then(resolve, reject);
        wake = () => resolve(undefined);
        for (const listeners of events) listeners.add(wake);
        // An error that `work` already has comes first.
        if (isOver) queueMicrotask(wake);
      });
    } finally {
      for (const listeners of events) listeners.delete(wake);
    }
  }

  /** Acts on `memory.mustShrink` where the job's own code is not running to see it. */
  wake(): void {
    if (!this.memory.mustShrink || this.isStopped) return;
    for (const listener of this.#shrinkListeners) listener();
    const shrink = this.#shrink;
    this.#shrink = undefined;
    if (shrink) this.#shrinking = shrink().catch((error: unknown) => this.stop(error));
  }

  /**
   * Call it before yielding a batch, as the consumer may never come back. Until `unpark`, `shrink`
   * is called at most once, if the job must shrink. Without it the job gives nothing back meanwhile.
   */
  park(shrink: (() => Promise<void>) | undefined): void {
    this.#shrink = shrink;
    if (shrink) this.wake();
    else this.memory.setFrozen(true);
  }

  /** Waits for the end of any shrinking that began since `park`. */
  async unpark(): Promise<void> {
    this.#shrink = undefined;
    this.memory.setFrozen(false);
    if (this.#shrinking) await this.#shrinking;
    this.#shrinking = undefined;
    this.throwIfStopped();
  }

  /** Whether it is time to await `turn`. */
  get isTurnDue(): boolean {
    return performance.now() - this.#lastTurn > SLICE_MS;
  }

  async turn(): Promise<void> {
    await new Promise((resolve) => setImmediate(resolve));
    this.#lastTurn = performance.now();
    this.throwIfStopped();
  }

  /** Calls `onProgress`. */
  report(phase: string): void {
    const { onProgress } = this.settings;
    onProgress?.({ phase, ...this.stats } as never);
    this.throwIfStopped();
  }

  /** Gives everything back. No JavaScript may be using the memory, or use it later. */
  async close(): Promise<void> {
    this.#unsubscribe();
    this.#shrink = undefined;
    if (this.#handle) native.cancelJob(this.#handle);
    await this.#shrinking;
    await Promise.allSettled(this.#tasks);
    this.memory.close();
    if (this.#handle && this.stats.spilledBytes > 0) await native.closeSpillFile(this.#handle);
  }

  #reportSpill(): void {
    if (!spillChannel.hasSubscribers) return;
    const byteSize = native.spilledBytes(this.#handle!) - this.#reportedBytes;
    this.#reportedBytes += byteSize;
    if (byteSize > 0) reportSpill(this.settings.name, byteSize);
  }
}
