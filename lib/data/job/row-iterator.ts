import type { Job } from './job';

/** Hands out arrays of rows one row at a time, several times faster than an async generator. */
export class RowIterator<Row> implements AsyncIterableIterator<Row> {
  #rows: Row[] = [];
  #next = 0;
  #refill: Promise<IteratorResult<Row>> | undefined;

  constructor(
    private readonly arrays: AsyncIterator<Row[]>,
    private readonly job: Job,
  ) {}

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Row>> {
    if (this.#refill !== undefined) {
      const again = (): Promise<IteratorResult<Row>> => this.next();
      return this.#refill.then(again, again);
    }
    if (this.#next < this.#rows.length && !this.job.isStopped) {
      return Promise.resolve({ done: false, value: this.#rows[this.#next++] });
    }
    return (this.#refill = this.#takeArray());
  }

  async return(): Promise<IteratorResult<Row>> {
    await this.arrays.return?.();
    return { done: true, value: undefined };
  }

  async #takeArray(): Promise<IteratorResult<Row>> {
    try {
      this.#rows = [];
      const step = await this.arrays.next();
      if (step.done) return step;
      this.#rows = step.value;
      this.#next = 1;
      return { done: false, value: step.value[0] };
    } finally {
      this.#refill = undefined;
    }
  }
}
