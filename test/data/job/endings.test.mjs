// What a sort, a join and a sorter leave behind, when others share their sources or their memory.
import { setTimeout as sleep } from 'node:timers/promises';
import { Arena, MemoryManager, struct, u32 } from 'offheap-arena';
import {
  bytes,
  FixedLengthRecordSorter,
  hashJoin,
  KeyComparator,
  schema,
  sort,
} from 'offheap-arena/data';
import { expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';

const Row = struct({ k: u32 });
const order = { schema: Row, by: 'k' };
const side = (source, type = Row) => ({ source, schema: type, key: 'k' });

test('a sorter that is closed amid a sort has left its pages', async () => {
  const arena = Arena.ofConfined();
  const page = arena.allocate(2 ** 23);
  const outcomes = [];
  for (const delay of [0, 1, 4, 8]) {
    const sorter = new FixedLengthRecordSorter({ ...order, pages: [page] });
    for (let id = 0; sorter.write({ k: Math.imul(id, 0x9e3779b1) >>> 0 }); id++);
    const sorting = sorter.sort().catch((error) => error.code);
    if (delay > 0) await sleep(delay);
    sorter.close();
    const atClose = page.toBuffer();
    outcomes.push(await sorting);
    expect(page.equals(atClose)).toBe(true);
  }
  // Two million records take longer than this to sort, so both were interrupted.
  expect(outcomes.slice(0, 2)).toEqual(['ERR_OFFHEAP_CLOSED', 'ERR_OFFHEAP_CLOSED']);
  arena.close();
});

test('closing cancels and unlocks a web stream that is waiting for data', async () => {
  const reached = [];
  let onPull;
  const pulled = new Promise((resolve) => (onPull = resolve));
  const source = new ReadableStream(
    { pull: () => onPull(), cancel: () => void reached.push('cancel') },
    { highWaterMark: 0 },
  );
  const result = sort(source, order);
  const rows = result.toArray().catch((error) => error.code);
  await pulled;
  await result.close();
  expect([await rows, reached, source.locked]).toEqual(['ERR_OFFHEAP_CLOSED', ['cancel'], false]);
});

test('closing a sort of a sort gives back the memory of both', async () => {
  const memory = new MemoryManager({ byteSize: 2 ** 22 });
  let onSpill;
  const spilled = new Promise((resolve) => (onSpill = resolve));
  function* endless() {
    for (let k = 0; ; k++) yield { k };
  }
  const onProgress = ({ spilledRuns }) => spilledRuns > 0 && onSpill();
  const outer = sort(sort(endless(), { ...order, memory, onProgress }), { ...order, memory });
  outer.toArray().catch(() => {});
  await spilled;
  await outer.close();
  expect(memory.availableBytes).toBe(2 ** 22);
  memory.close();
});

test('an unread result closes though its source has ended or failed', async () => {
  const inner = sort([], order);
  await inner.close();
  const failed = new ReadableStream({ start: (it) => it.error(new Error('lost')) });
  for (const source of [inner, failed]) {
    await expect(sort(source, order).close()).resolves.toBeUndefined();
  }
});

test('a join pins both segments at its first read', async () => {
  const arena = Arena.ofConfined();
  const segment = arena.allocateFrom(Row, [{ k: 1 }]);
  const rows = hashJoin(side(segment), side(segment), { type: 'semi' }).toArray();
  arena.close();
  expect(await rows).toEqual([{ k: 1 }]);
});

test('a result that is dropped half read unpins its source once it is collected', async () => {
  const liveBytes = await inChild(async ({ lib, require, collectUntil }) => {
    const { sort } = require('offheap-arena/data');
    const schema = lib.struct({ k: lib.u32 });
    const arena = lib.Arena.ofConfined();
    await sort(arena.allocate(schema, 5000), { schema, by: 'k' }).batches().next();
    let isFreed = false;
    arena[Symbol.asyncDispose]().then(() => (isFreed = true));
    await collectUntil(() => isFreed && lib.memoryUsage().liveBytes === 0);
    return lib.memoryUsage().liveBytes;
  });
  expect(liveBytes).toBe(0);
});

test('a join of large records finishes though another takes the rest of its manager', async () => {
  const memory = new MemoryManager({ byteSize: 2 ** 26 });
  const Large = schema({ k: u32, body: bytes });
  const body = Buffer.alloc(200_000);
  const records = Array.from({ length: 40 }, (_, k) => ({ k, body }));
  const result = hashJoin(side(records, Large), side(records, Large), { memory, threads: 1 });
  const rows = result.toArray();
  memory.reserve('other', memory.availableBytes);
  expect(await rows).toHaveLength(40);
  expect(result.stats.spilledPartitions).toBeGreaterThan(0);
  memory.close();
});

test('a sort keeps room for its output, whenever another takes the rest of its manager', async () => {
  const Large = schema({ k: u32, body: bytes });
  const body = Buffer.alloc(40_000);
  const records = Array.from({ length: 150 }, (_, k) => ({ k, body }));
  for (let delay = 0; delay < 8; delay++) {
    const memory = new MemoryManager({ byteSize: 2 ** 22 });
    const takeRest = () => memory.reserve('other', memory.availableBytes);
    async function onProgress({ phase, inputRecords }) {
      if (phase !== 'reading' || inputRecords < records.length) return;
      memory.releaseAll('other');
      for (let step = 0; step < delay; step++) await undefined;
      takeRest();
    }
    const rows = sort(records, { schema: Large, by: 'k', memory, onProgress }).toArray();
    takeRest();
    expect(await rows).toHaveLength(records.length);
    memory.close();
  }
});

test('a getter may use the comparator that is reading it', () => {
  const { compare } = new KeyComparator(order);
  const five = {
    get k() {
      return 5 + compare({ k: 9 }, { k: 9 });
    },
  };
  expect(compare({ k: 1 }, five)).toBe(-1);
});
