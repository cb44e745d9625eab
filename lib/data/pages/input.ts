import { checkInteger } from '../../checks';
import type { Infer } from '../../layout/types';
import { checkRange } from '../../memory/segment/bulk';
import type { MemorySegment } from '../../memory/segment/segment';
import type { RecordFormat } from '../../schema/format';
import { Stage } from '../../schema/stage';
import { PageList } from './page-list';
import { valueFormatOf, type ValueType } from './value-format';

/**
 * Reads what a `PagedOutput` wrote. A read throws `ERR_OFFHEAP_OUT_OF_BOUNDS` past the end, and
 * `ERR_OFFHEAP_CLOSED` if a page has been released. The position then stays.
 */
export class PagedInput {
  readonly #list: PageList;
  readonly #byteSize: number;
  readonly #stage = new Stage();
  #position = 0;

  /**
   * Reads from the start of `pages`, which stay the caller's to release.
   * @param byteSize Where the data ends. Default: with the last page.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` unless there is a page or more, all of one size.
   */
  constructor(pages: Iterable<MemorySegment>, byteSize?: number) {
    this.#list = new PageList(pages);
    this.#byteSize = byteSize === undefined ? this.#list.byteSize : byteSize;
    checkInteger('byteSize', this.#byteSize, 0, this.#list.byteSize);
  }

  /** Where the next read starts, in bytes from the start of the first page. */
  get position(): number {
    return this.#position;
  }

  /** Where the data ends, in bytes from the start of the first page. */
  get byteSize(): number {
    return this.#byteSize;
  }

  /** The bytes from `position` to the end of the data. */
  get remainingBytes(): number {
    return this.#byteSize - this.#position;
  }

  /** Moves to a byte position. @throws `ERR_OFFHEAP_OUT_OF_BOUNDS` past the end of the data. */
  seek(position: number): void {
    checkRange(position, 0, this.#byteSize);
    this.#position = position;
  }

  /**
   * Reads the next value, which was written with the same `type`, and moves past it.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS`, or `ERR_OFFHEAP_INVALID_RECORD` if the bytes cannot be one.
   */
  read<Type extends ValueType>(type: Type): Infer<Type> {
    const { format, isLone } = valueFormatOf(type);
    this.readRecord(format, this.#stage);
    const record = this.#stage.decode(format);
    return isLone ? (record as { value: unknown }).value : record;
  }

  /** Returns a copy of the next `byteSize` bytes. @throws `ERR_OFFHEAP_OUT_OF_BOUNDS` */
  readBytes(byteSize: number): Buffer {
    checkInteger('byteSize', byteSize);
    checkRange(this.#position, byteSize, this.#byteSize);
    const copy = new ArrayBuffer(byteSize);
    this.#list.read(this.#position, new DataView(copy), byteSize);
    this.#position += byteSize;
    return Buffer.from(copy);
  }

  /** @internal Copies the next record to `stage`, and returns its size. */
  readRecord(format: RecordFormat, stage: Stage): number {
    const byteSize = this.#list.readRecord(this.#position, format, stage, this.#byteSize);
    this.#position += byteSize;
    return byteSize;
  }
}
