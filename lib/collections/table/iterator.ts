import { ItemIterator } from '../base/iterator';
import {
  makeRoomForReply,
  numbers,
  release,
  repliedValue,
  take,
  Word,
  words,
} from '../base/scratch';
import { native, Slot, Status } from './native';
import type { Table } from './table';

const { tableNext } = native;

/** What an iterator returns for each entry. A set's entries are pairs of its keys. */
export type Part = 'key' | 'value' | 'entry' | 'keyTwice';

/** Walks a table in its order. The addon keeps nothing for it, so it may be dropped at any point. */
export class TableIterator<Item> extends ItemIterator<Item> {
  #table: Table | undefined;
  readonly #part: Part;
  #shard = 0;
  #sequence = 0;
  #location = 0;
  #stamp = 0;

  constructor(table: Table, part: Part) {
    super();
    table.check();
    this.#table = table;
    this.#part = part;
  }

  next(): IteratorResult<Item, undefined> {
    const table = this.#table;
    if (table === undefined) return { value: undefined, done: true };
    const part = this.#part;
    const cursor = release(take());
    words[Word.Target] = table.id;
    words[Word.Mode] = part === 'value' || part === 'entry' ? 1 : 0;
    numbers[Slot.Shard] = this.#shard;
    numbers[Slot.Sequence] = this.#sequence;
    numbers[Slot.Location] = this.#location;
    numbers[Slot.Stamp] = this.#stamp;
    for (tableNext(); words[Word.Status] === (Status.NeedsRoom as number); tableNext()) {
      makeRoomForReply(cursor);
    }
    if (!table.answer()) {
      this.#table = undefined;
      return { value: undefined, done: true };
    }
    this.#shard = numbers[Slot.Shard];
    this.#sequence = numbers[Slot.Sequence];
    this.#location = numbers[Slot.Location];
    this.#stamp = numbers[Slot.Stamp];

    if (part === 'value') return { value: repliedValue(cursor, table.values) as Item, done: false };
    const key = table.keys.decode(cursor, 0, words[Word.KeySize]);
    if (part === 'key') return { value: key as Item, done: false };
    const value = part === 'entry' ? repliedValue(cursor, table.values) : key;
    return { value: [key, value] as Item, done: false };
  }
}
