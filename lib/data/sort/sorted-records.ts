/** Sorted records in the spill file. */
export interface SpilledRun {
  readonly begin: number;
  readonly end: number;
  /** No block of it is larger, and so no record. */
  readonly blockByteSize: number;
}

/** Every record of a sort, ready to be copied out in order. */
export interface SortedRecords {
  /** No record is larger. */
  readonly largestByteSize: number;
  /** Copies the records from position `first` on that fit, and returns their count and size. */
  read(into: Uint8Array, first: number): Promise<number[]>;
  /** In place of reading on, writes the records from `first` on in blocks the size of `buffer`. */
  spill(buffer: Uint8Array, first: number): Promise<SpilledRun>;
  /** Frees the memory that reading needs. No task may be using it. Safe to repeat. */
  free(): void;
}
