import { checkInteger, checkOptions } from '../../checks';
import { invalidType } from '../../errors';
import { copyBytes } from '../../layout/codec/bytes';
import { type MemorySegment, segmentInternals } from '../../memory/segment/segment';
import type { Cursor } from '../../schema/cursor';
import { MAX_RECORD_BYTE_SIZE, type RecordFormat, recordFormatOf } from '../../schema/format';
import { keyOf } from '../../schema/key';
import { Normalizer } from '../../schema/normalized-key';
import { Stage } from '../../schema/stage';
import type { KeyOptions } from '../../schema/types';
import { PagedInput } from '../pages/input';
import { SerializedOrder } from './serialized-order';

/**
 * Compares records in the order that `sort` puts them in. A normalized key is a record's key as bytes that
 * compare, unsigned, as the records do. A method that takes a record throws
 * `ERR_OFFHEAP_INVALID_RECORD` if it does not fit the schema.
 */
export class KeyComparator<Value = Record<string, unknown>, Input = Value> {
  readonly #format: RecordFormat;
  readonly #order: SerializedOrder;
  readonly #normalizer: Normalizer;
  readonly #stage = new Stage();

  /** Makes a comparator for one schema and key. @throws `ERR_OFFHEAP_INVALID_ARGUMENT` */
  constructor(options: KeyOptions<Value, Input>) {
    checkOptions(options, ['schema', 'by']);
    this.#format = recordFormatOf(options.schema);
    const key = keyOf(this.#format, options.by, 'by');
    this.#order = new SerializedOrder(key);
    this.#normalizer = new Normalizer(key);
  }

  /** The size of every normalized key, or undefined if the key has a `utf8` or `bytes` field. */
  get keyByteSize(): number | undefined {
    return this.#normalizer.byteSize;
  }

  /** Whether records are sure to be equal if their normalized keys agree on `byteSize` bytes. */
  isDecidedBy(byteSize: number): boolean {
    checkInteger('byteSize', byteSize);
    return byteSize >= (this.keyByteSize ?? Infinity);
  }

  /**
   * Returns -1, 0 or 1 as `a` sorts before, with or after `b`. It is bound, so it can be passed to
   * `Array.prototype.sort`.
   */
  readonly compare = (a: Input, b: Input): -1 | 0 | 1 => this.#order.compare(a, b, this.#encode);

  /**
   * Returns -1, 0 or 1 as the serialized record `a` sorts before, with or after `b`, and makes no
   * object. Each is at the start of a segment, or is the next of an input, which moves past it.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`
   */
  compareSerialized(a: MemorySegment | PagedInput, b: MemorySegment | PagedInput): -1 | 0 | 1 {
    return this.#order.compare(inputOf('a', a), inputOf('b', b), this.#read);
  }

  /** Returns the record's normalized key: whole, or cut or padded with zeros to `byteSize` bytes. */
  normalizedKey(record: Input, byteSize?: number): Buffer {
    const key = this.#normalize(record, byteSize);
    return Buffer.from(key.bytes.subarray(0, byteSize ?? key.offset));
  }

  /**
   * Writes the record's normalized key, cut or padded with zeros to `byteSize`.
   * @returns True if the whole key is there, false if it was cut.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_READ_ONLY`
   */
  writeNormalizedKey(
    record: Input,
    target: MemorySegment,
    offset: number,
    byteSize: number,
  ): boolean {
    if (!segmentInternals.isSegment(target)) throw invalidType('target', 'a segment', target);
    checkInteger('byteSize', byteSize);
    const key = this.#normalize(record, byteSize);
    const at = segmentInternals.writableAt(target, offset, byteSize);
    const window = segmentInternals.windowOf(target);
    copyBytes(key.view, window.view, at, byteSize);
    return window.checked(key.offset <= byteSize);
  }

  #normalize(record: Input, byteSize = 0): Cursor {
    checkInteger('byteSize', byteSize, 0, MAX_RECORD_BYTE_SIZE);
    const recordByteSize = this.#encode(record, this.#stage);
    return this.#normalizer.normalize(this.#stage.cursor, recordByteSize, byteSize);
  }

  readonly #encode = (record: Input, stage: Stage): number => stage.encode(this.#format, record);

  readonly #read = (input: PagedInput, stage: Stage): number =>
    input.readRecord(this.#format, stage);
}

function inputOf(name: string, source: unknown): PagedInput {
  if (source instanceof PagedInput) return source;
  if (segmentInternals.isSegment(source)) return new PagedInput([source]);
  throw invalidType(name, 'a segment or a PagedInput', source);
}
