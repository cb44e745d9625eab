// The inputs that slow a radix sort or a quicksort down, against random input of the same size.
import { ok, strictEqual } from 'node:assert';
import { lib, load, race, report, showTimes } from '../harness.mjs';

/** @type {typeof import('offheap-arena/data')} */
const { sort } = load('offheap-arena/data');

const COUNT = 2_000_000;
const KEY_BYTE_SIZE = 44;
const Row = lib.struct({ key: lib.chars(KEY_BYTE_SIZE), id: lib.u32 });

/** @param {number} value */
const digits = (value) => value.toString(36).padStart(7, '0');
/** @param {number} at */
const scrambled = (at) => digits(Math.imul(at, 0x9e3779b1) >>> 0);
const FILLER = 'x'.repeat(KEY_BYTE_SIZE - 7);

/** @type {Record<string, (at: number) => string>} */
const keys = {
  random: (at) => scrambled(at) + FILLER,
  sorted: (at) => digits(at) + FILLER,
  reversed: (at) => digits(COUNT - at) + FILLER,
  'all equal': () => digits(0) + FILLER,
  'few distinct': (at) => scrambled(Math.imul(at, 0x9e3779b1) >>> 28) + FILLER,
  'long common prefix': (at) => FILLER + scrambled(at),
};

/** @param {import('offheap-arena').MemorySegment} rows */
async function check(rows) {
  let last = { key: '', id: -1 };
  const result = sort(rows, { schema: Row, by: 'key' });
  for await (const batch of result.batches()) {
    for (const row of batch) {
      ok(last.key < row.key || (last.key === row.key && last.id < row.id));
      last = row;
    }
  }
  strictEqual(result.stats.outputRecords, COUNT);
}

const arena = lib.Arena.ofConfined();
/** @type {Record<string, () => Promise<number>>} */
const contenders = {};
for (const [name, keyAt] of Object.entries(keys)) {
  const rows = arena.allocate(COUNT * Row.byteSize);
  const bytes = rows.asBuffer();
  for (let at = 0; at < COUNT; at++) {
    bytes.write(keyAt(at), at * Row.byteSize);
    rows.setUint32(at * Row.byteSize + KEY_BYTE_SIZE, at);
  }
  await check(rows);
  contenders[name] = async () => {
    let byteSize = 0;
    const parts = sort(rows, { schema: Row, by: 'key' }).segments();
    for await (const part of parts) byteSize += part.byteSize;
    return byteSize;
  };
}

const times = await race(contenders, { rounds: 5, warmUps: 1 });
report({
  work: 'Sort 2M text keys that are sorted, reversed, equal, few or alike at the start',
  value: Math.max(...Object.values(times)) / times.random,
  unit: 'x the time of random keys, at worst',
  atMost: 2,
  detail: showTimes(times),
});
arena.close();
