export { SortBufferAccumulator } from './accumulator';
export { DataBuffer } from './data-buffer';
export type {
  AccumulatedPage,
  AccumulatorOptions,
  DataBufferOptions,
  PartitionBytes,
  PartitionOptions,
  PartitionPage,
} from './types';
