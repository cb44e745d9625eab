import { addon } from '../../addon';
import { errorOf, type Handle, native as jobs, type Task } from '../../data/job/native';
import { outOfMemory } from '../../errors';

const native = addon as {
  /** Resolves to the position of the new block. */
  appendSpillBlock(job: Handle<'job'>, bytes: Uint8Array): Task;
  /** Fails unless the block is intact and exactly fills `into`. */
  readSpillBlock(job: Handle<'job'>, position: number, into: Uint8Array): Task;
};

/**
 * @internal One private file of checksummed blocks, as sorts and joins have. Reads and writes may
 * overlap, and reject with `ERR_OFFHEAP_SPILL` or `ERR_OFFHEAP_OUT_OF_MEMORY`.
 */
export class SpillDisk {
  private readonly job: Handle<'job'>;
  /** The tasks in progress, with the bytes that must not be collected under them. */
  private readonly tasks = new Map<Promise<unknown>, Uint8Array>();

  constructor(private readonly folder: string) {
    const job = jobs.createJob(1, folder);
    if (job === undefined) throw outOfMemory(1);
    this.job = job;
  }

  /** Resolves to the block's position. `bytes` must stay in place until then. */
  async append(bytes: Uint8Array): Promise<number> {
    const [position] = await this.finish(native.appendSpillBlock(this.job, bytes), bytes);
    return position;
  }

  async read(position: number, byteSize: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafeSlow(byteSize);
    await this.finish(native.readSpillBlock(this.job, position, bytes), bytes);
    return bytes;
  }

  /** Fails the tasks that have not started, waits for the others, and deletes the file. */
  async close(): Promise<void> {
    jobs.cancelJob(this.job);
    await Promise.all(this.tasks.keys());
    await jobs.closeSpillFile(this.job);
  }

  private async finish(task: Task, bytes: Uint8Array): Promise<number[]> {
    if (task === undefined) throw outOfMemory(bytes.length);
    this.tasks.set(task, bytes);
    const outcome = await task;
    this.tasks.delete(task);
    if (Array.isArray(outcome)) return outcome;
    throw outcome.failure === 'memory' ? outOfMemory(bytes.length) : errorOf(outcome, this.folder);
  }
}
