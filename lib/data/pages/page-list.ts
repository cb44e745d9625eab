import { codedError, invalidType, misuse, showBytes } from '../../errors';
import { copyBytes } from '../../layout/codec/bytes';
import { checkRange } from '../../memory/segment/bulk';
import { type MemorySegment, segmentInternals } from '../../memory/segment/segment';
import type { RecordFormat } from '../../schema/format';
import type { Stage } from '../../schema/stage';

/** A caller's pages, seen as one run of bytes. Every access checks the pages that it touches. */
export class PageList {
  readonly pages: MemorySegment[] = [];
  pageSize = 0;

  constructor(pages: Iterable<MemorySegment>) {
    const list = Symbol.iterator in Object(pages) ? Array.from(pages) : [];
    if (list.length === 0) throw invalidType('pages', 'a list of one segment or more', pages);
    for (const page of list) this.add(page);
  }

  get byteSize(): number {
    return this.pages.length * this.pageSize;
  }

  add(page: MemorySegment): void {
    if (!segmentInternals.isSegment(page)) throw invalidType('A page', 'a MemorySegment', page);
    const { byteSize } = segmentInternals.spanOf(page);
    if (this.pages.length > 0 && byteSize !== this.pageSize) {
      throw misuse(
        `A page of ${showBytes(byteSize)} cannot follow pages of ${showBytes(this.pageSize)}; ` +
          'all must be of one size',
      );
    }
    this.pageSize = byteSize;
    this.pages.push(page);
  }

  /** Throws unless the range, which is inside the list, can be written. */
  checkWritable(position: number, byteSize: number): void {
    const { pages, pageSize } = this;
    const end = byteSize > 0 ? position + byteSize : 0;
    for (let index = Math.floor(position / pageSize); index * pageSize < end; index++) {
      segmentInternals.writableAt(pages[index], 0, 0);
    }
  }

  /** Copies `byteSize` bytes from `from` in `source`: all of them, or none if it throws. */
  write(position: number, source: DataView, from: number, byteSize: number): void {
    const { pages, pageSize } = this;
    let index = Math.floor(position / pageSize);
    let offset = position - index * pageSize;
    if (offset + byteSize > pageSize) this.checkWritable(position, byteSize);
    for (let done = 0; done < byteSize; index++, offset = 0) {
      const size = Math.min(byteSize - done, pageSize - offset);
      const at = segmentInternals.writableAt(pages[index], offset, size);
      const window = segmentInternals.windowOf(pages[index]);
      copyBytes(source, window.view, at, size, from + done);
      window.checked();
      done += size;
    }
  }

  /** Copies `byteSize` bytes, which must end by `limit`, to the start of `target`. */
  read(position: number, target: DataView, byteSize: number, limit = this.byteSize): void {
    checkRange(position, byteSize, limit);
    const { pages, pageSize } = this;
    let index = Math.floor(position / pageSize);
    let offset = position - index * pageSize;
    for (let done = 0; done < byteSize; index++, offset = 0) {
      const size = Math.min(byteSize - done, pageSize - offset);
      const at = segmentInternals.readableAt(pages[index], offset, size);
      const window = segmentInternals.windowOf(pages[index]);
      copyBytes(window.view, target, done, size, at);
      window.checked();
      done += size;
    }
  }

  readUint32(position: number, stage: Stage, limit?: number): number {
    const { view } = stage.fit(4);
    this.read(position, view, 4, limit);
    return view.getUint32(0, true);
  }

  /** Copies the record at `position` to `stage`, and returns its size. */
  readRecord(position: number, format: RecordFormat, stage: Stage, limit = this.byteSize): number {
    const byteSize = format.fixedByteSize || this.readUint32(position, stage, limit);
    checkRange(position, byteSize, limit);
    const cursor = stage.fit(byteSize);
    this.read(position, cursor.view, byteSize, limit);
    if (format.isWhole(cursor, byteSize)) return byteSize;
    const message = `The bytes at offset ${position} are not a record of this schema`;
    throw codedError(RangeError, 'ERR_OFFHEAP_INVALID_RECORD', message);
  }
}
