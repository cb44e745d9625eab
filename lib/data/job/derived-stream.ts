import { AsyncResource } from 'node:async_hooks';
import { checkFunction } from '../../checks';
import '../../dispose';
import { misuse } from '../../errors';
import { type Batches, batchesFor } from '../source/batch-source';
import { ignore, type Job } from './job';
import { RowIterator } from './row-iterator';
import type { RecordStream } from './types';

type Callback = (row: never, index: number) => unknown;
type Parent<Stats> = Pick<RecordStream<unknown, never, Stats>, 'stats' | 'batches' | 'close'>;

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';

/** What `map` and `filter` return. It applies a function to each array of its parent's rows. */
export class DerivedStream<Row, Stats> implements RecordStream<Row, never, Stats> {
  readonly #parent: Parent<Stats>;
  readonly #job: Job;
  readonly #isFilter: boolean;
  readonly #callback: (row: unknown, index: number) => unknown;
  readonly #context = new AsyncResource('offheap-arena');
  /** The position in the parent's rows of the present array. */
  #first = 0;
  /** How many rows of the present array have been seen, and how many kept. */
  #seen = 0;
  #kept = 0;

  constructor(parent: Parent<Stats>, job: Job, kind: 'map' | 'filter', callback: Callback) {
    checkFunction(`The argument of ${kind}`, callback);
    this.#parent = parent;
    this.#job = job;
    this.#isFilter = kind === 'filter';
    this.#callback = callback as (row: unknown, index: number) => unknown;
  }

  get stats(): Stats {
    return this.#parent.stats;
  }

  map<Mapped>(mapper: Callback): DerivedStream<Mapped, Stats> {
    return new DerivedStream(this, this.#job, 'map', mapper);
  }

  filter<Kept>(predicate: Callback): DerivedStream<Kept, Stats> {
    return new DerivedStream(this, this.#job, 'filter', predicate);
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<Row> {
    return new RowIterator(this.batches(), this.#job);
  }

  batches(): AsyncIterableIterator<Row[]> {
    const arrays = this.#parent.batches();
    const steps = this.#apply(arrays);
    const iterator: AsyncIterableIterator<Row[]> = {
      [Symbol.asyncIterator]: () => iterator,
      next: () => steps.next(),
      // The generator's own `return` would wait for a step that is under way.
      return: () => arrays.return!() as Promise<IteratorResult<Row[]>>,
    };
    return iterator;
  }

  async toArray(): Promise<Row[]> {
    const all: Row[] = [];
    for await (const rows of this.batches()) for (const row of rows) all.push(row);
    return all;
  }

  segments(): never {
    throw misuse('The result of map() or filter() cannot be read as segments; use batches()');
  }

  close(): Promise<void> {
    return this.#parent.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  [batchesFor](): Batches {
    return { batches: { [Symbol.asyncIterator]: () => this.batches() }, close: () => this.close() };
  }

  async *#apply(arrays: AsyncIterator<unknown[]>): AsyncGenerator<Row[], undefined> {
    for (let step = await arrays.next(); !step.done; step = await arrays.next()) {
      const rows = step.value;
      this.#seen = this.#kept = 0;
      try {
        for (let pending; (pending = this.#context.runInAsyncScope(this.#advance, this, rows));) {
          const outcome = await this.#job.race(pending);
          if (this.#job.isStopped) break;
          this.#settle(rows, outcome);
        }
      } catch (error) {
        // As in a for-of loop, the first error wins over one from closing the source.
        await arrays.return!().catch(ignore);
        throw error;
      }
      this.#first += this.#seen;
      rows.length = this.#kept;
      // If the job has stopped, the parent's next step says how.
      if (rows.length > 0 && !this.#job.isStopped) yield rows as Row[];
    }
  }

  /** Goes through the rows in place, and stops early to return a promise from the callback. */
  #advance(rows: unknown[]): PromiseLike<unknown> | undefined {
    const callback = this.#callback;
    while (this.#seen < rows.length) {
      const outcome = callback(rows[this.#seen], this.#first + this.#seen);
      if (isThenable(outcome)) return outcome;
      this.#settle(rows, outcome);
    }
    return undefined;
  }

  #settle(rows: unknown[], outcome: unknown): void {
    if (!this.#isFilter) rows[this.#kept++] = outcome;
    else if (outcome) rows[this.#kept++] = rows[this.#seen];
    this.#seen++;
  }
}
