import { Cursor } from '../../schema/cursor';
import type { JobMemory } from '../job/job-memory';
import type { Source } from '../source/source';
import type { Input } from './native';
import type { Workspace } from './workspace';

/** Supplies the inputs of one side of a pass. */
export interface Reader {
  readonly isDone: boolean;
  /** The next input; undefined at the end, or if the job must shrink. No buffer may be in use. */
  read(): Promise<Input | undefined>;
  /** The next input, if it can be had while a task works on the last. */
  readAhead(): Promise<Input | undefined>;
}

/** Inputs start small and double, so that the first rows need not wait for a full buffer. */
const FIRST_BYTE_SIZE = 2 ** 14;
/** Progress is reported at least this often. */
const MAX_IN_PLACE_BYTE_SIZE = 2 ** 25;

/** Reads a caller's records, and has the buffers grow when one is too large for them. */
export class SourceReader implements Reader {
  byteSize = 0;
  #turn = 0;

  constructor(
    readonly source: Source,
    private readonly workspace: Workspace,
    private readonly memory: JobMemory,
  ) {}

  get isDone(): boolean {
    return this.source.isDone;
  }

  async read(): Promise<Input | undefined> {
    const { source, workspace } = this;
    for (;;) {
      const input = await this.#take();
      if (input !== undefined || source.isDone || this.memory.mustShrink) return input;
      if (source.nextByteSize > workspace.maxRecordByteSize) {
        throw source.tooLarge(workspace.maxRecordByteSize);
      }
      if (source.nextByteSize > workspace.buffers.byteSize) {
        await workspace.fitBuffers(source.nextByteSize);
      }
    }
  }

  async readAhead(): Promise<Input | undefined> {
    return this.workspace.buffers.inputs.length > 1 ? this.#take() : undefined;
  }

  async #take(): Promise<Input | undefined> {
    if (this.memory.mustShrink) return undefined;
    const { source } = this;
    const { inputs, laneCount, byteSize } = this.workspace.buffers;
    const { minByteSize } = source.format;
    const maxCount = minByteSize > byteSize ? 0 : Math.ceil(MAX_IN_PLACE_BYTE_SIZE / minByteSize);
    let bytes = source.takeInPlace(maxCount);
    if (bytes === undefined) {
      const turn = (this.#turn + 1) % inputs.length;
      const room = Math.max(FIRST_BYTE_SIZE + this.byteSize, source.nextByteSize);
      const cursor = new Cursor(inputs[turn].bytes.subarray(0, Math.min(room, byteSize)));
      if ((await source.fill(cursor)) > 0) this.#turn = turn;
      bytes = cursor.bytes.subarray(0, cursor.offset);
    }
    this.byteSize += bytes.length;
    return bytes.length > 0 ? { bytes, laneCount } : undefined;
  }
}

/** A reader of one input. */
export function readerOf(input: Input): Reader {
  const inputs = [input];
  const read = (): Promise<Input | undefined> => Promise.resolve(inputs.pop());
  return {
    read,
    readAhead: read,
    get isDone() {
      return inputs.length === 0;
    },
  };
}
