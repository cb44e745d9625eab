// A table this large is probed a partition at a time, from a backlog of left records.
import { Arena, struct, u32, u64 } from 'offheap-arena';
import { hashJoin, nullable, schema } from 'offheap-arena/data';
import { afterAll, expect, test } from 'vitest';

const KEY_COUNT = 300_000;
const RIGHT_COUNT = 2 * KEY_COUNT;
const LEFT_COUNT = 500_000;

/** A third of the left keys match nothing, and a stretch of one key fills its bucket early. */
const leftKeyOf = (id) => (id < 50_000 ? 5 : (id * 7919) % (1.5 * KEY_COUNT));

const arena = Arena.ofConfined();
afterAll(() => arena.close());

function segmentOf(count, keyOf) {
  const segment = arena.allocate(16 * count);
  const words = segment.asTypedArray(Uint32Array);
  for (let id = 0; id < count; id++) [words[4 * id], words[4 * id + 2]] = [keyOf(id), id];
  return segment;
}

const lefts = segmentOf(LEFT_COUNT, leftKeyOf);
const rights = segmentOf(RIGHT_COUNT, (id) => id % KEY_COUNT);
const schemas = {
  u64: struct({ key: u64, id: u32, spare: u32 }),
  u32: struct({ key: u32, unused: u32, id: u32, spare: u32 }),
};

/** What a left record adds to its tally: 1 and 2 for its two partners, and 16 for a row alone. */
const tallies = { inner: [3, 0], left: [3, 16], anti: [0, 16] };

test.each([
  ['inner', 'u64', 1],
  ['left', 'u32', 3],
  ['anti', 'u64', 2],
])('a %s join on a %s with %i threads returns each row once', async (type, keyType, threads) => {
  const side = (source) => ({ source, schema: schemas[keyType], key: 'key' });
  const seen = new Uint8Array(LEFT_COUNT);
  for await (const rows of hashJoin(side(lefts), side(rights), { type, threads }).batches()) {
    for (const row of rows) {
      const [left, right] = type === 'anti' ? [row, null] : row;
      const partner = right && (right.id - leftKeyOf(left.id)) / KEY_COUNT;
      seen[left.id] += right === null ? 16 : ([1, 2][partner] ?? 100);
    }
  }
  const wrong = seen.findIndex((it, id) => it !== tallies[type][leftKeyOf(id) < KEY_COUNT ? 0 : 1]);
  expect(wrong).toBe(-1);
});

test('left records of an odd size come back whole, and so do those with a null key', async () => {
  const keyOf = (id) => (id % 3 === 0 ? null : leftKeyOf(id));
  const source = Array.from({ length: 150_000 }, (_, id) => ({ key: keyOf(id), id }));
  const left = { source, schema: schema({ key: nullable(u32), id: u32 }), key: 'key' };
  const right = { source: rights, schema: schemas.u32, key: 'key' };
  const seen = new Uint8Array(source.length);
  for await (const rows of hashJoin(left, right, { type: 'left', threads: 2 }).batches()) {
    for (const [{ key, id }, partner] of rows) {
      if (key !== keyOf(id) || (partner && partner.key !== key)) seen[id] += 100;
      else seen[id] += partner ? 1 : 16;
    }
  }
  const expected = (id) => (keyOf(id) !== null && keyOf(id) < KEY_COUNT ? 2 : 16);
  expect(seen.findIndex((it, id) => it !== expected(id))).toBe(-1);
});
