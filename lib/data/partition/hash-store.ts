import type { LeasedBuffer } from '../leased-buffer';
import { type PartitionSettings, plainBytesOf } from './options';
import { Scatterer } from './scatterer';
import { allocatePages, type Store } from './store';
import type { PartitionPage } from './types';

const NONE = -1;
const ENDING = 'A page of a hash-based DataBuffer is valid only until reset() or release()';

/** @internal Writes each partition straight into pages of its own, which are read where they lie. */
export class HashStore implements Store {
  readonly #settings: PartitionSettings;
  readonly #block: LeasedBuffer;
  readonly #scatterer: Scatterer;
  #usedPageCount = 0;

  /** For each partition: where its next record goes, and how many bytes fit there. */
  readonly #position: Int32Array;
  readonly #room: Int32Array;
  readonly #firstPage: Int32Array;
  readonly #lastPage: Int32Array;

  /** For each page. Its size is set once its partition has moved on to another. */
  readonly #nextPage: Int32Array;
  readonly #byteSize: Int32Array;
  readonly #pagesToFollow: Int32Array;
  readonly #isEvent: Uint8Array;

  constructor(settings: PartitionSettings) {
    const { partitionCount, pageCount } = settings;
    this.#settings = settings;
    this.#position = new Int32Array(partitionCount);
    this.#room = new Int32Array(partitionCount);
    this.#firstPage = new Int32Array(partitionCount).fill(NONE);
    this.#lastPage = new Int32Array(partitionCount);
    this.#nextPage = new Int32Array(pageCount);
    this.#byteSize = new Int32Array(pageCount);
    this.#pagesToFollow = new Int32Array(pageCount);
    this.#isEvent = new Uint8Array(pageCount);
    this.#block = allocatePages(settings, pageCount);
    this.#scatterer = new Scatterer(this.#block);
  }

  append(partition: number, bytes: Uint8Array, byteSize: number, isEvent: boolean): boolean {
    if (isEvent || byteSize > this.#room[partition]) {
      return this.#appendToNewPages(partition, plainBytesOf(bytes), isEvent);
    }
    this.#put(partition, bytes, byteSize);
    return true;
  }

  finish(): void {
    this.#scatterer.flush();
  }

  read(partition: number): PartitionPage | undefined {
    const page = this.#firstPage[partition];
    if (page === NONE) return undefined;
    if (this.#nextPage[page] === NONE) this.#closeLastPage(partition);
    this.#firstPage[partition] = this.#nextPage[page];
    return {
      partition,
      segment: this.#block.lend(page * this.#settings.pageSize, this.#byteSize[page], ENDING),
      isEvent: this.#isEvent[page] === 1,
      pagesToFollow: this.#pagesToFollow[page],
    };
  }

  reset(): void {
    this.#block.recall();
    this.#scatterer.clear();
    this.#usedPageCount = 0;
    this.#room.fill(0);
    this.#firstPage.fill(NONE);
  }

  free(): void {
    this.#block.free();
  }

  #put(partition: number, bytes: Uint8Array, byteSize: number): void {
    const position = this.#position[partition];
    this.#scatterer.write(position, bytes, byteSize);
    this.#position[partition] = position + byteSize;
    this.#room[partition] -= byteSize;
  }

  #appendToNewPages(partition: number, bytes: Uint8Array, isEvent: boolean): boolean {
    const { pageSize, pageCount, splitRecords } = this.#settings;
    const headSize = splitRecords && !isEvent ? this.#room[partition] : 0;
    const newPageCount = Math.ceil((bytes.length - headSize) / pageSize);
    if (this.#usedPageCount + newPageCount > pageCount) return false;
    if (headSize > 0) {
      this.#put(partition, bytes.subarray(0, headSize), headSize);
      this.#pagesToFollow[this.#lastPage[partition]] = newPageCount;
    }
    for (let at = headSize, toFollow = newPageCount - 1; toFollow >= 0; at += pageSize) {
      const page = this.#addPage(partition);
      this.#pagesToFollow[page] = toFollow--;
      this.#isEvent[page] = Number(isEvent);
      const part = bytes.subarray(at, at + pageSize);
      this.#put(partition, part, part.length);
    }
    if (isEvent || (!splitRecords && newPageCount > 1)) this.#room[partition] = 0;
    return true;
  }

  #addPage(partition: number): number {
    const { pageSize } = this.#settings;
    const page = this.#usedPageCount++;
    if (this.#firstPage[partition] === NONE) {
      this.#firstPage[partition] = page;
    } else {
      this.#closeLastPage(partition);
      this.#nextPage[this.#lastPage[partition]] = page;
    }
    this.#lastPage[partition] = page;
    this.#nextPage[page] = NONE;
    this.#position[partition] = page * pageSize;
    this.#room[partition] = pageSize;
    return page;
  }

  #closeLastPage(partition: number): void {
    const page = this.#lastPage[partition];
    this.#byteSize[page] = this.#position[partition] - page * this.#settings.pageSize;
  }
}
