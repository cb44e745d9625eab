import type { MemorySegment } from '../../memory/segment/segment';
import { type RecordFormat, recordFormatOf } from '../../schema/format';
import { type Key, keyOf } from '../../schema/key';
import type { KeyField, KeyOptions } from '../../schema/types';
import { Job } from '../job/job';
import { settingsOf } from '../job/options';
import { type Batch, ResultStream } from '../job/result-stream';
import type { RecordSource, RecordStream, RunOptions, RunProgress, RunStats } from '../job/types';
import { Source } from '../source/source';
import { Load } from './load';
import { merge } from './merge';
import { batchesOf, type SortJob } from './output';
import type { SpilledRun } from './sorted-records';

/** What a sort has done so far. */
export interface SortStats extends RunStats {
  /** How many sorted runs went to disk. 0 if all fitted in memory. */
  readonly spilledRuns: number;
  /** The most times that a record was read back from disk. */
  readonly mergePasses: number;
}

/** The argument of a sort's `onProgress`. `'merging'` is a pass that merges runs on disk. */
export type SortProgress = RunProgress<SortStats, 'reading' | 'merging' | 'emitting'>;

/** The options of `sort`. Only `schema` and `by` are required. */
export interface SortOptions<Value = Record<string, unknown>, Input = Value>
  extends KeyOptions<Value, Input>, RunOptions<SortProgress> {}

const MIN_BYTE_SIZE = 2 ** 18;

/** A key as TypeScript sees one that was built at run time, or kept in a variable with no `as const`. */
type WideKey = string | WideKeyField | readonly (string | WideKeyField)[];
type WideKeyField = Omit<KeyField, 'nulls'> & { readonly nulls?: string };

type NamesIn<By> = By extends readonly (infer Part)[]
  ? NamesIn<Part>
  : By extends { readonly field: infer Name }
    ? Name
    : By;

/**
 * As the other form of `sort`, for a key whose names the compiler does not know. They are checked
 * when it is called.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, before any input is read. See `RecordStream` for the rest.
 */
export function sort<Value, Input, const By extends WideKey>(
  source: RecordSource<NoInfer<Input>>,
  options: Omit<SortOptions<Value, Input>, 'by'> & {
    readonly by: By & (string extends NamesIn<By> ? unknown : never);
  },
): RecordStream<Value, MemorySegment, SortStats>;
/**
 * Sorts any number of records within a memory budget, spilling to disk what does not fit. The order
 * is stable. The budget must be at least 256 KiB, and three times the largest record.
 * @returns A result that can be read once. The work starts with the first read.
 * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, before any input is read. See `RecordStream` for the rest.
 * @example
 * for await (const order of sort(orders, { schema: Order, by: 'total' })) console.log(order);
 */
export function sort<Value, Input>(
  source: RecordSource<NoInfer<Input>>,
  options: SortOptions<Value, Input>,
): RecordStream<Value, MemorySegment, SortStats>;
export function sort<Value, Input>(
  source: RecordSource<NoInfer<Input>>,
  options: Omit<SortOptions<Value, Input>, 'by'> & { readonly by: WideKey },
): RecordStream<Value, MemorySegment, SortStats> {
  const settings = settingsOf('sort', MIN_BYTE_SIZE, options, ['schema', 'by']);
  const format = recordFormatOf(options.schema);
  const key = keyOf(format, options.by, 'by');
  const job: SortJob = new Job(settings, { spilledRuns: 0, mergePasses: 0 });
  const input = new Source(job, source, format);
  return new ResultStream(job, {
    sources: [input],
    whyNoSegments:
      format.fixedByteSize === 0
        ? 'Records with a utf8, bytes or json field cannot be read as segments'
        : undefined,
    format,
    rowCount: () => input.count,
    produce: () => sortedBatches(job, input, format, key),
  });
}

async function* sortedBatches<Value>(
  job: SortJob,
  source: Source,
  format: RecordFormat<Value>,
  key: Key,
): AsyncGenerator<Batch<Value, MemorySegment>> {
  const load = new Load(job, source, key);
  const runs: SpilledRun[] = [];
  let byteSize = 0;
  while (!source.isDone) {
    await load.fill();
    if (load.count === 0) continue;
    byteSize += load.byteSize;
    const index = await load.sort();
    if (source.isDone && runs.length === 0) {
      job.report('reading');
      return yield* batchesOf(job, format, key, load.sortedRecords(index), byteSize);
    }
    job.counts.spilledRuns = runs.push(await load.spill(index));
    job.report('reading');
  }
  load.free();
  if (runs.length > 0) yield* batchesOf(job, format, key, await merge(job, key, runs), byteSize);
}
