import type { JobMemory } from '../job/job-memory';
import type { LeasedBuffer } from '../leased-buffer';

/** After a right record in an output comes the byte that says that it is there. */
export const FLAG_ROOM = 8;

/** The buffers that records pass through. Each holds any record that has been read so far. */
export interface Buffers {
  readonly byteSize: number;
  readonly laneCount: number;
  /** Each has `byteSize` for every lane, to read spilled blocks into. */
  readonly inputs: readonly LeasedBuffer[];
  /** One set, or two to use in turn. A set has a left and a right buffer for each lane. */
  readonly outputs: readonly LeasedBuffer[][];
  /** One more left and right buffer, without which the join cannot work ahead of its consumer. */
  readonly spare?: LeasedBuffer[];
}

export const NO_BUFFERS: Buffers = { byteSize: 0, laneCount: 0, inputs: [], outputs: [] };

/** How many buffers there are to be. */
export interface BufferPlan {
  readonly byteSize: number;
  readonly laneCount: number;
  readonly inputCount: number;
  readonly setCount: number;
  readonly hasSpare: boolean;
  readonly totalBytes: number;
}

/** Plans buffers of `byteSize`, of which the input and each side's output may have `copies`. */
export function planBuffers(
  byteSize: number,
  copies: number,
  maxLanes: number,
  isForSpilled: boolean,
  wantsSpare: boolean,
): BufferPlan {
  const hasSpare = wantsSpare && copies > 1;
  const usable = hasSpare ? copies - 1 : copies;
  const setCount = Math.min(usable, 2);
  const laneCount = Math.min(Math.floor(usable / setCount), maxLanes);
  const inputCount = isForSpilled ? 2 : setCount;
  const pairs = setCount * laneCount + Number(hasSpare);
  const totalBytes = inputCount * laneCount * byteSize + pairs * (2 * byteSize + FLAG_ROOM);
  return { byteSize, laneCount, inputCount, setCount, hasSpare, totalBytes };
}

/** A left and a right output, `count` times. */
export function allocatePairs(memory: JobMemory, byteSize: number, count: number): LeasedBuffer[] {
  const sizeAt = (at: number): number => byteSize + (at % 2) * FLAG_ROOM;
  return Array.from({ length: 2 * count }, (_, at) => memory.allocate(sizeAt(at)));
}

export function allocateBuffers(memory: JobMemory, plan: BufferPlan): Buffers {
  const { byteSize, laneCount } = plan;
  const pairs = (count: number): LeasedBuffer[] => allocatePairs(memory, byteSize, count);
  return {
    byteSize,
    laneCount,
    inputs: Array.from({ length: plan.inputCount }, () => memory.allocate(laneCount * byteSize)),
    outputs: Array.from({ length: plan.setCount }, () => pairs(laneCount)),
    spare: plan.hasSpare ? pairs(1) : undefined,
  };
}

export function buffersIn({ inputs, outputs, spare = [] }: Buffers): LeasedBuffer[] {
  return [...inputs, ...outputs.flat(), ...spare];
}
