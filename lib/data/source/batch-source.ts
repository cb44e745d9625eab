import { invalidType } from '../../errors';
import type { MemorySegment } from '../../memory/segment/segment';
import type { RecordFormat } from '../../schema/format';
import { isIterable } from './puller';

/** The key of the method that makes an object a `BatchSource`. It is not exported to users. */
export const batchesFor = Symbol('batchesFor');

/** Records that a sort or join reads a batch at a time, as `fromBatches` returns them. */
export interface BatchSource<Input> {
  /** For this package only. */
  readonly [batchesFor]: (format: never) => { readonly input?: Input };
}

/** @internal What a `BatchSource` supplies to a job that reads records of one format. */
export interface Batches {
  /** An iterable or async iterable of arrays of records, or of segments. */
  readonly batches: object;
  /** If present, it is called in place of ending the iteration, and is awaited. */
  close?(): Promise<void>;
}

/** @internal The batches of `source`, if it is a `BatchSource`. It starts no work. */
export function batchesOf(source: object, format: RecordFormat): Batches | undefined {
  return (source as { [batchesFor]?(format: RecordFormat): Batches })[batchesFor]?.(format);
}

/**
 * Makes a source for `sort` or `hashJoin` from batches: arrays of records, or segments that hold
 * whole fixed-size records. It needs no promise for each record, so it is much faster than an async
 * iterable of single records. A batch has been copied before the next is asked for, so it may be
 * reused. When the sort or join ends, `batches` is closed as a `for await` loop would close it.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` unless `batches` is an iterable, an async iterable or a
 * stream. A batch of the wrong kind makes the read of the result throw the same.
 * @example
 * const sorted = sort(fromBatches(pagesOfRows()), { schema: Order, by: 'total' });
 */
export function fromBatches<Input = never>(
  batches:
    Iterable<readonly Input[] | MemorySegment> | AsyncIterable<readonly Input[] | MemorySegment>,
): BatchSource<Input> {
  if (!isIterable(batches)) {
    throw invalidType('batches', 'an iterable or async iterable of arrays or segments', batches);
  }
  return { [batchesFor]: () => ({ batches }) as object };
}
