import { Cursor } from '../../schema/cursor';
import type { RecordFormat } from '../../schema/format';
import { recordBatch } from '../job/record-batch';
import type { Batch } from '../job/result-stream';
import type { LeasedBuffer } from '../leased-buffer';
import { OnMiss } from './native';
import { emitsPairs, type Rule } from './rules';

export type JoinBatch = Batch<unknown, unknown>;

/** The rows that one lane emitted in one task. See native/data/join/probe.h for their bytes. */
export interface LaneOutput {
  readonly left: LeasedBuffer;
  readonly right: LeasedBuffer;
  readonly count: number;
  readonly leftByteSize: number;
}

type Rows = (count: number) => unknown[];

function rowsOf(format: RecordFormat, buffer: LeasedBuffer): Rows {
  const cursor = new Cursor(buffer.bytes);
  return (count) => format.decode(cursor, count);
}

const nulls: Rows = (count) => new Array<null>(count).fill(null);

/** Right records, and null for each row whose flag says that it has none. */
function flaggedRowsOf(format: RecordFormat, buffer: LeasedBuffer): Rows {
  const present = rowsOf(format, buffer);
  let end = buffer.byteSize;
  return (count) => {
    const flags = buffer.bytes.subarray(end - count, end);
    end -= count;
    let presentCount = 0;
    for (let index = 0; index < count; index++) presentCount += flags[index];
    const records = present(presentCount);
    const rows = nulls(count);
    for (let index = 0, next = 0; index < count; index++) {
      if (flags[count - 1 - index] !== 0) rows[index] = records[next++];
    }
    return rows;
  };
}

function zip(lefts: unknown[], rights: unknown[]): unknown[] {
  for (let index = 0; index < lefts.length; index++) lefts[index] = [lefts[index], rights[index]];
  return lefts;
}

/** Turns the outputs of one join into its rows. */
export class Batches {
  constructor(
    private readonly left: RecordFormat,
    private readonly right: RecordFormat,
    private readonly joinRule: Rule,
  ) {}

  /** For a probe that followed `rule`, which in a chunk is only a part of the join's own. */
  probed(output: LaneOutput, rule: Rule): JoinBatch {
    const { left, right, count, leftByteSize } = output;
    if (!emitsPairs(this.joinRule)) return recordBatch(this.left, left, count, leftByteSize);
    const read = rule.onMiss === OnMiss.Emit ? flaggedRowsOf : rowsOf;
    const rights = emitsPairs(rule) ? read(this.right, right) : nulls;
    return this.#pairs(output, rowsOf(this.left, left), rights);
  }

  unmatchedRight(output: LaneOutput): JoinBatch {
    return this.#pairs(output, nulls, rowsOf(this.right, output.right));
  }

  #pairs({ left, right, count, leftByteSize }: LaneOutput, lefts: Rows, rights: Rows): JoinBatch {
    return {
      count,
      decode: (rowCount) => zip(lefts(rowCount), rights(rowCount)),
      lend: (lend) => [
        lend(left, 0, leftByteSize),
        lend(right, 0, count * this.right.fixedByteSize),
      ],
    };
  }
}
