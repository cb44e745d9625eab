import type { Job } from '../job/job';
import type { LeasedBuffer } from '../leased-buffer';
import type { JoinBatch, LaneOutput } from './batches';
import { native } from './native';
import type { Workspace } from './workspace';

/** Rows that a pass has put in its output buffers. */
export interface Emitted extends LaneOutput {
  readonly toBatch: (output: LaneOutput) => JoinBatch;
}

/** The work of a join: its rows, and `'shrunk'` each time that it has given its memory back. */
export type Steps = AsyncGenerator<Emitted | 'shrunk', void>;

interface Stored extends Omit<Emitted, 'left' | 'right'> {
  /** Of the blocks in the spill file. A side with no bytes has none. */
  readonly positions: readonly (number | undefined)[];
}

/**
 * The rows of `steps` as batches. A join can give its table back only between two inputs, and its
 * consumer may be the one that is waiting for the memory. So a join that must shrink works on to
 * that point, and keeps the rows that it makes meanwhile on disk until they are asked for.
 */
export async function* withBacklog(
  job: Job,
  workspace: Workspace,
  steps: Steps,
): AsyncGenerator<JoinBatch, void> {
  const backlog: Stored[] = [];

  async function write({ bytes }: LeasedBuffer, byteSize: number): Promise<number | undefined> {
    if (byteSize === 0) return undefined;
    return (await job.task((it) => native.appendBlock(it, bytes.subarray(0, byteSize))))[0];
  }

  async function workAhead(lent: LaneOutput): Promise<void> {
    workspace.makeSpare(lent);
    for (let step = await steps.next(); step.value !== 'shrunk'; step = await steps.next()) {
      if (step.done) return workspace.shrink();
      const { left, right, ...rest } = step.value;
      // Flags may lie at the end of the right buffer, so all of it is kept.
      const positions = [await write(left, rest.leftByteSize), await write(right, right.byteSize)];
      backlog.push({ ...rest, positions });
    }
  }

  for (let step = await steps.next(); !step.done; step = await steps.next()) {
    const emitted = step.value;
    if (emitted === 'shrunk') continue;
    job.park(workspace.ensureSpare() ? () => workAhead(emitted) : undefined);
    yield emitted.toBatch(emitted);
    await job.unpark();
    for (const { positions, toBatch, ...sizes } of backlog.splice(0)) {
      const [left, right] = workspace.buffers.spare!;
      for (const [side, { bytes }] of [left, right].entries()) {
        const at = positions[side];
        if (at !== undefined) await job.task((it) => native.readBlock(it, at, bytes));
      }
      yield toBatch({ ...sizes, left, right });
    }
  }
}
