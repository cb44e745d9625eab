import type { InferInput } from '../../layout/types';
import { checkRange, plainBytes } from '../../memory/segment/bulk';
import type { MemorySegment } from '../../memory/segment/segment';
import { Stage } from '../../schema/stage';
import { PageList } from './page-list';
import { valueFormatOf, type ValueType } from './value-format';

/**
 * Writes values back to back across pages of one size, which stay the caller's. A value may span
 * pages, and is written whole or not at all.
 *
 * A write throws `ERR_OFFHEAP_CLOSED` or `ERR_OFFHEAP_READ_ONLY` if a page that it needs has been
 * released or is read-only.
 */
export class PagedOutput {
  readonly #list: PageList;
  readonly #stage = new Stage();
  #position = 0;
  #byteSize = 0;

  /**
   * Writes from the start of `pages`, which stay the caller's to release.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` unless there is a page or more, all of one size.
   */
  constructor(pages: Iterable<MemorySegment>) {
    this.#list = new PageList(pages);
  }

  /** A copy of the list of pages, for a `PagedInput`. */
  get pages(): MemorySegment[] {
    return this.#list.pages.slice();
  }

  /** Where the next write goes, in bytes from the start of the first page. */
  get position(): number {
    return this.#position;
  }

  /** Where the furthest write ended, in bytes from the start of the first page. */
  get byteSize(): number {
    return this.#byteSize;
  }

  /** The bytes from `position` to the end of the last page. */
  get remainingBytes(): number {
    return this.#list.byteSize - this.#position;
  }

  /** Adds a page at the end. @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for a page of another size. */
  addPage(page: MemorySegment): void {
    this.#list.add(page);
  }

  /** Moves to a byte position. @throws `ERR_OFFHEAP_OUT_OF_BOUNDS` past the end of the last page. */
  seek(position: number): void {
    checkRange(position, 0, this.#list.byteSize);
    this.#position = position;
  }

  /**
   * Writes a record of a schema, or one value of a layout, `utf8`, `bytes` or `nullable(...)`.
   * @returns True if it was stored, false if there is no room.
   * @throws `ERR_OFFHEAP_INVALID_RECORD`
   */
  write<Type extends ValueType>(type: Type, value: InferInput<Type>): boolean {
    const { format, isLone } = valueFormatOf(type);
    const byteSize = this.#stage.encode(format, isLone ? { value } : value);
    return this.writeStart(this.#stage.cursor.view, byteSize);
  }

  /**
   * Writes bytes as they are, with no length before them.
   * @returns True if they were stored, false if there is no room.
   */
  writeBytes(source: ArrayBufferView): boolean {
    const { buffer, byteOffset, length } = plainBytes('source', source, 'a Buffer or a view');
    return this.writeStart(new DataView(buffer, byteOffset, length), length);
  }

  /** @internal Writes the first `byteSize` bytes of `source`. */
  writeStart(source: DataView, byteSize: number): boolean {
    if (byteSize > this.remainingBytes) return false;
    this.#list.write(this.#position, source, 0, byteSize);
    this.#position += byteSize;
    this.#byteSize = Math.max(this.#byteSize, this.#position);
    return true;
  }
}
