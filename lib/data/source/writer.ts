import { limit, showBytes } from '../../errors';
import type { Cursor } from '../../schema/cursor';
import { MAX_RECORD_BYTE_SIZE, type RecordFormat } from '../../schema/format';
import { reportRefusal } from '../../tracking/diagnostics';
import type { Job } from '../job/job';

/** Writes one source's records into a job's buffers, and counts them. */
export class RecordWriter {
  /** How many records have been taken. */
  count = 0;
  /** After a `fill` that left records: the size of the next one. */
  nextByteSize = 0;
  /** The size of the largest record taken since this was last set to 0. */
  largestByteSize = 0;
  /** The `count` at which the present `fill` ends. */
  protected end = 0;

  /** `noun` is what errors call a record. */
  constructor(
    protected readonly job: Job,
    readonly format: RecordFormat,
    private readonly noun: string,
  ) {}

  /** False if the record has to wait for the next `fill`. */
  store(cursor: Cursor, record: unknown): boolean {
    const start = cursor.offset;
    const outcome = this.format.encode(cursor, record);
    if (typeof outcome !== 'number') throw outcome.toError(this.count, this.noun);
    if (cursor.offset === start || this.count >= this.end || outcome > MAX_RECORD_BYTE_SIZE) {
      cursor.offset = start;
      this.nextByteSize = outcome;
      if (outcome > MAX_RECORD_BYTE_SIZE) throw this.tooLarge(MAX_RECORD_BYTE_SIZE);
      return false;
    }
    if (outcome > this.largestByteSize) this.largestByteSize = outcome;
    this.count++;
    this.job.inputRecords++;
    return true;
  }

  /** How many more fixed-size records this `fill` has room for. */
  roomAt({ limit, offset }: Cursor): number {
    return Math.min(
      this.end - this.count,
      Math.floor((limit - offset) / this.format.fixedByteSize),
    );
  }

  /** Counts fixed-size records that were taken as bytes. */
  countFixed(count: number): void {
    this.count += count;
    this.job.inputRecords += count;
    this.nextByteSize = this.largestByteSize = this.format.fixedByteSize;
  }

  /** The error for a next record that is larger than the `maxByteSize` that the budget allows. */
  tooLarge(maxByteSize: number): Error {
    const { name, byteSize } = this.job.settings;
    const error = limit(
      `The ${this.noun} at position ${this.count} takes ${showBytes(this.nextByteSize)}, but a ` +
        `${name} with a budget of ${showBytes(byteSize)} has room for records of up to ` +
        `${showBytes(maxByteSize)}; raise the memory option`,
    );
    return reportRefusal(error, name, this.nextByteSize, byteSize);
  }
}
