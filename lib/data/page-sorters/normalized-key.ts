import { checkInteger, checkOptions } from '../../checks';
import { misuse } from '../../errors';
import type { Cursor } from '../../schema/cursor';
import type { RecordFormat } from '../../schema/format';
import type { Key } from '../../schema/key';
import { Normalizer } from '../../schema/normalized-key';
import type { Stage } from '../../schema/stage';
import type { Handle, Task } from '../job/native';
import { PageList } from '../pages/page-list';
import { native } from './native';
import { InMemorySorter, type SorterOptions, type Storage } from './sorter';

/** The options of a `NormalizedKeySorter`. */
export interface NormalizedKeySorterOptions<
  Value = Record<string, unknown>,
  Input = Value,
> extends SorterOptions<Value, Input> {
  /** The most of a normalized key that the index holds, from 1 to 1,024 bytes. Default 16. */
  readonly prefixByteSize?: number;
}

const POINTER_BYTE_SIZE = 8;
const LENGTH_BYTE_SIZE = 4;

/**
 * Sorts records of any size through an index of key prefixes and pointers, and reads the rest of a
 * key only where prefixes tie. The records never move, and may span pages.
 */
export class NormalizedKeySorter<Value, Input = Value> extends InMemorySorter<Value, Input> {
  /**
   * Makes an empty sorter over `options.pages`.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, also for fewer than two pages.
   */
  constructor(options: NormalizedKeySorterOptions<Value, Input>) {
    checkOptions(options, ['schema', 'by', 'pages', 'prefixByteSize']);
    const { prefixByteSize = 16 } = options;
    checkInteger('prefixByteSize', prefixByteSize, 1, 1024);
    super(options, (list, format, key) => new IndexedStorage(list, format, key, prefixByteSize));
  }
}

/**
 * Slots take pages from the first, and records from the last. A slot is a prefix and a u64 offset.
 * If prefixes can tie, the record there is preceded by a u32 length and the rest of its key.
 * native/data/page_sorters/prefix_words.h reads the same.
 */
class IndexedStorage implements Storage {
  readonly slotByteSize: number;
  extraBytes = 0;
  readonly #data: PageList;
  readonly #normalizer: Normalizer;
  readonly #prefixByteSize: number;
  readonly #hasRest: boolean;
  readonly #word = new DataView(new ArrayBuffer(POINTER_BYTE_SIZE));

  constructor(
    private readonly slots: PageList,
    private readonly format: RecordFormat,
    key: Key,
    maxPrefixByteSize: number,
  ) {
    if (slots.pages.length < 2) {
      throw misuse('A NormalizedKeySorter needs two pages or more: one for its index');
    }
    this.#data = new PageList(slots.pages.toReversed());
    this.#normalizer = new Normalizer(key);
    const keyByteSize = this.#normalizer.byteSize ?? Infinity;
    this.#prefixByteSize = Math.min(maxPrefixByteSize, keyByteSize);
    this.#hasRest = keyByteSize > maxPrefixByteSize;
    this.slotByteSize = this.#prefixByteSize + POINTER_BYTE_SIZE;
  }

  append(slot: number, _count: number, record: Cursor, byteSize: number): boolean {
    const { slots, extraBytes: start } = this;
    const [data, word, prefixByteSize] = [this.#data, this.#word, this.#prefixByteSize];
    const key = this.#normalizer.normalize(record, byteSize, prefixByteSize);
    const restByteSize = Math.max(key.offset - prefixByteSize, 0);
    const recordStart = this.#hasRest ? start + LENGTH_BYTE_SIZE + restByteSize : start;
    const slotPages = Math.floor(slot / slots.pageSize) + 1;
    if (recordStart + byteSize > slots.byteSize - slotPages * slots.pageSize) return false;

    if (this.#hasRest) {
      word.setUint32(0, restByteSize, true);
      data.write(start, word, 0, LENGTH_BYTE_SIZE);
      data.write(start + LENGTH_BYTE_SIZE, key.view, prefixByteSize, restByteSize);
    }
    data.write(recordStart, record.view, 0, byteSize);
    word.setUint32(0, start, true);
    word.setUint32(4, start / 2 ** 32, true);
    slots.write(slot, key.view, 0, prefixByteSize);
    slots.write(slot + prefixByteSize, word, 0, POINTER_BYTE_SIZE);
    this.extraBytes = recordStart + byteSize;
    return true;
  }

  load(slot: number, stage: Stage): number {
    const word = this.#word;
    this.slots.read(slot + this.#prefixByteSize, word, POINTER_BYTE_SIZE);
    let start = word.getUint32(0, true) + word.getUint32(4, true) * 2 ** 32;
    if (this.#hasRest) start += LENGTH_BYTE_SIZE + this.#data.readUint32(start, stage);
    return this.#data.readRecord(start, this.format, stage, this.extraBytes);
  }

  sort(job: Handle<'job'>, pages: Uint8Array[], count: number): Task {
    return native.sortPrefixSlots(job, pages, count, this.#prefixByteSize, this.#hasRest);
  }

  reset(): void {
    this.extraBytes = 0;
  }
}
