import '../../dispose';
import { closed, misuse } from '../../errors';
import type { MemorySegment } from '../../memory/segment/segment';
import type { RecordFormat } from '../../schema/format';
import type { LeasedBuffer } from '../leased-buffer';
import { type Batches, batchesFor } from '../source/batch-source';
import { DerivedStream } from './derived-stream';
import { ignore, type Job } from './job';
import { RowIterator } from './row-iterator';
import type { RecordStream, RunStats } from './types';

/** Lends the consumer a part of a buffer until the next step. */
export type Lend = (buffer: LeasedBuffer, offset: number, byteSize: number) => MemorySegment;

/** Some of the result, still serialized. It is used up before its producer is resumed. */
export interface Batch<Row, Raw> {
  readonly count: number;
  /** The next `count` rows. */
  decode(count: number): Row[];
  /** All the rows. If the consumer pins them, the lent buffers have new `bytes` afterwards. */
  lend(lend: Lend): Raw;
}

export interface Plan<Row, Raw> {
  /** They are closed when the job ends. */
  readonly sources: readonly { pin(): void; close(): Promise<void> }[];
  /** Why there can be no `segments()`, if so. */
  readonly whyNoSegments: string | undefined;
  /** The format of the rows, unless they are pairs. */
  readonly format: RecordFormat | undefined;
  /** How many rows there will be, if that is known by the first batch. */
  rowCount?(): number;
  /** Does the work. It need clean nothing up. `isRaw` says that `lend` will be used. */
  produce(isRaw: boolean): AsyncIterable<Batch<Row, Raw>>;
}

/** Rows are decoded this many at a time, so that they die young. */
const ROWS_IN_ARRAY = 1024;

/** V8 makes a longer empty array as a dictionary. */
const MAX_FLAT_ARRAY_LENGTH = 2 ** 25;

function append<Row>(all: Row[], count: number, rows: Row[]): number {
  for (let index = 0; index < rows.length; index++) all[count + index] = rows[index];
  return count + rows.length;
}

const DONE = { done: true, value: undefined } as const;

/** Drives a job as its consumer reads, and ends it however the reading ends. */
export class ResultStream<Row, Raw, Counts extends object> implements RecordStream<
  Row,
  Raw,
  RunStats & Counts
> {
  readonly #job: Job<Counts>;
  readonly #plan: Plan<Row, Raw>;
  #steps: AsyncGenerator<unknown, undefined> | undefined;
  #ending: Promise<void> | undefined;
  readonly #lent = new Set<LeasedBuffer>();

  constructor(job: Job<Counts>, plan: Plan<Row, Raw>) {
    this.#job = job;
    this.#plan = plan;
    // A consumer that has stopped reading must not keep an aborted job's memory.
    job.onStop(() => queueMicrotask(() => void this.#end().catch(ignore)));
  }

  get stats(): RunStats & Counts {
    return this.#job.stats;
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<Row> {
    return new RowIterator(this.batches(), this.#job);
  }

  batches(): AsyncIterableIterator<Row[]> {
    return this.#iterate(false, function* (batch) {
      for (let left = batch.count; left > 0; left -= ROWS_IN_ARRAY) {
        yield batch.decode(Math.min(left, ROWS_IN_ARRAY));
      }
    });
  }

  async toArray(): Promise<Row[]> {
    let all: Row[] | undefined;
    let count = 0;
    for await (const rows of this.batches()) {
      // Each time a long array grows, it is copied whole and the event loop stands still.
      all ??= new Array<Row>(Math.min(this.#plan.rowCount?.() ?? 0, MAX_FLAT_ARRAY_LENGTH));
      count = append(all, count, rows);
    }
    return all ?? [];
  }

  segments(): AsyncIterableIterator<Raw> {
    const { whyNoSegments } = this.#plan;
    if (whyNoSegments !== undefined) throw misuse(`${whyNoSegments}; use batches()`);
    return this.#iterate(true, (batch) => (batch.count > 0 ? [batch.lend(this.#lend)] : []));
  }

  map<Mapped>(
    mapper: (row: Row, index: number) => unknown,
  ): DerivedStream<Mapped, RunStats & Counts> {
    return new DerivedStream(this, this.#job, 'map', mapper);
  }

  filter<Kept>(
    predicate: (row: Row, index: number) => unknown,
  ): DerivedStream<Kept, RunStats & Counts> {
    return new DerivedStream(this, this.#job, 'filter', predicate);
  }

  [batchesFor](format: RecordFormat): Batches {
    const isRaw = this.#plan.format?.hasBytesOf(format) === true;
    const open = (): AsyncIterator<unknown> => (isRaw ? this.segments() : this.batches());
    return { batches: { [Symbol.asyncIterator]: open }, close: () => this.close() };
  }

  close(): Promise<void> {
    this.#job.stop(closed(`The ${this.#job.settings.name} was closed before its end`));
    return this.#end();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #iterate<Item>(
    isRaw: boolean,
    itemsOf: (batch: Batch<Row, Raw>) => Iterable<Item>,
  ): AsyncIterableIterator<Item> {
    const job = this.#job;
    if (this.#steps !== undefined || job.isStopped) {
      throw closed(`The result of a ${job.settings.name} can be read only once; start another`);
    }
    const steps = (this.#steps = this.#drive(isRaw, itemsOf));
    let isOver = false;
    const iterator: AsyncIterableIterator<Item> = {
      [Symbol.asyncIterator]: () => iterator,
      next: async () => {
        try {
          const step = job.isStopped ? DONE : await steps.next();
          if (!step.done) return step;
          if (!isOver) job.throwIfStopped();
        } catch (error) {
          isOver = true;
          // As in a for-of loop, the first error wins over one from closing the source.
          await this.#end().catch(ignore);
          throw error;
        }
        isOver = true;
        await this.#end();
        return DONE;
      },
      return: async () => {
        isOver = true;
        await this.close();
        return DONE;
      },
    };
    return iterator;
  }

  async *#drive<Item>(
    isRaw: boolean,
    itemsOf: (batch: Batch<Row, Raw>) => Iterable<Item>,
  ): AsyncGenerator<Item, undefined> {
    const job = this.#job;
    job.open();
    for (const source of this.#plan.sources) source.pin();
    const { memory, settings } = job;
    if (!memory.tryReserve(settings.minByteSize)) await memory.require(settings.minByteSize);
    for await (const batch of this.#plan.produce(isRaw)) {
      job.throwIfStopped();
      job.outputRecords += batch.count;
      for (const item of itemsOf(batch)) {
        yield item;
        for (const buffer of this.#lent) buffer.recall();
        this.#lent.clear();
        if (job.isTurnDue) await job.turn();
        job.throwIfStopped();
      }
    }
    job.report('done');
  }

  readonly #lend: Lend = (buffer, offset, byteSize) => {
    const ending = `A segment from a ${this.#job.settings.name} is valid only until the next step`;
    this.#lent.add(buffer);
    return buffer.lend(offset, byteSize, ending);
  };

  #end(): Promise<void> {
    return (this.#ending ??= this.#cleanUp());
  }

  async #cleanUp(): Promise<void> {
    // This waits for a step that is under way, after which no JavaScript uses the memory.
    await this.#steps?.return(undefined);
    for (const buffer of this.#lent) buffer.endLeases();
    this.#lent.clear();
    await this.#job.close();
    const endings = await Promise.allSettled(this.#plan.sources.map((source) => source.close()));
    for (const ending of endings) if (ending.status === 'rejected') throw ending.reason;
  }
}
