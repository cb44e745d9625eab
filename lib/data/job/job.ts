import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers';
import { closed } from '../../errors';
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

  /** `counts` holds the statistics of this kind of job, which its code keeps up to date. */
  constructor(
    readonly settings: JobSettings,
    readonly counts: Counts,
  ) {
    this.memory = new JobMemory(settings);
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
    const { name, signal, manager, minByteSize, threads, tempDir } = this.settings;
    if (signal?.aborted) throw signal.reason;
    this.memory.reserve(minByteSize);
    this.#handle = granted(native.createJob(threads, tempDir));
    const onAbort = (): void => this.stop(signal?.reason);
    signal?.addEventListener('abort', onAbort);
    const leaveManager = manager?.onClose(() =>
      this.stop(closed(`The MemoryManager was closed before the ${name} had ended`)),
    );
    this.#unsubscribe = () => {
      signal?.removeEventListener('abort', onAbort);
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
   * Starts a native task and gives its numbers. It need not be awaited: the job's memory outlives
   * it, and its failure is only thrown to whoever does wait.
   */
  task(start: (job: Handle<'job'>) => Task): Promise<number[]> {
    this.throwIfStopped();
    const task = granted(start(this.#handle!)).then((outcome) => {
      this.#tasks.delete(task);
      this.throwIfStopped();
      if (!Array.isArray(outcome)) throw errorOf(outcome, this.settings.tempDir);
      return outcome;
    });
    this.#tasks.add(task);
    task.catch(ignore);
    return task;
  }

  /** Waits for user code, which may never answer, or until the job stops. */
  async wait(work: Promise<void>): Promise<void> {
    let wake = ignore;
    try {
      await new Promise<void>((resolve, reject) => {
        work.then(resolve, reject);
        this.onStop((wake = resolve));
        if (this.isStopped) resolve();
      });
    } finally {
      this.#stopListeners.delete(wake);
    }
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
    if (this.#handle) native.cancelJob(this.#handle);
    await Promise.allSettled(this.#tasks);
    this.memory.close();
    if (this.#handle && this.stats.spilledBytes > 0) await native.closeSpillFile(this.#handle);
  }
}
