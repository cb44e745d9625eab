import type { RecordFormat } from './format';

/** The key of the method by which a source hands over records without making objects of them. */
export const readSerialized = Symbol('readSerialized');

export interface SerializedReader {
  /** How many records there are now. */
  readonly length: number;
  /**
   * Copies up to `maxCount` records, from the one at `index`, to `offset` in `target`. Returns how
   * many, which is 0 only at the end or if `maxCount` is.
   * @throws `ERR_OFFHEAP_CLOSED`
   */
  copy(index: number, maxCount: number, target: Uint8Array, offset: number): number;
}

export interface SerializedSource {
  /** Undefined unless the source holds fixed-size records with exactly the bytes of `format`. */
  [readSerialized](format: RecordFormat): SerializedReader | undefined;
}
