import { limit, showBytes } from '../errors';
import { Cursor } from './cursor';
import { MAX_RECORD_BYTE_SIZE, type RecordFormat } from './format';

const EMPTY = new Cursor(new Uint8Array(0));
const MIN_BYTE_SIZE = 64;

/** Room on the heap for one record or key at a time, which starts at the cursor's first byte. */
export class Stage {
  cursor = EMPTY;

  /** The cursor, at 0, with room for `byteSize` bytes. What it held may be lost. */
  fit(byteSize: number): Cursor {
    if (byteSize > this.cursor.limit) {
      this.cursor = new Cursor(new Uint8Array(Math.max(Math.ceil(1.5 * byteSize), MIN_BYTE_SIZE)));
    }
    this.cursor.offset = 0;
    return this.cursor;
  }

  /**
   * Serializes `record`, which runs its getters, and returns its size.
   * @throws `ERR_OFFHEAP_INVALID_RECORD`, `ERR_OFFHEAP_LIMIT`
   */
  encode(format: RecordFormat, record: unknown, position?: number): number {
    for (let byteSize = format.minByteSize; ;) {
      const cursor = this.fit(byteSize);
      // It is taken while in use, because a getter may stage another record.
      this.cursor = EMPTY;
      const outcome = format.encode(cursor, record);
      this.cursor = cursor;
      if (typeof outcome !== 'number') throw outcome.toError(position);
      if (outcome > MAX_RECORD_BYTE_SIZE) {
        throw limit(`A record takes ${showBytes(outcome)}, but the most is 1 GiB; split it`);
      }
      if (cursor.offset > 0) return outcome;
      byteSize = outcome;
    }
  }

  decode<Value>(format: RecordFormat<Value>): Value {
    return format.decode(this.fit(0), 1)[0];
  }
}
