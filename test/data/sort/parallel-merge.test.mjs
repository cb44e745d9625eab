import { Arena, struct, u32, u64 } from 'offheap-arena';
import { sort } from 'offheap-arena/data';
import { expect, test } from 'vitest';
import { isInstrumented, tempFolder } from '../../support/machine.mjs';

const COUNT = isInstrumented ? 400_000 : 1_000_000;
const Row = struct({ major: u32, minor: u32, id: u32 });
const scrambled = (id) => Math.imul(id ^ (id >>> 9), 0x9e3779b1) >>> 0;

/** Ties and order across runs decide where the work is cut, and which run is read next. */
const patterns = {
  random: (id) => [scrambled(id), 0],
  'in order': (id) => [id, 0],
  reversed: (id) => [COUNT - id, 0],
  'all equal': () => [7, 7],
  'few distinct': (id) => [scrambled(id) >>> 30, scrambled(~id) >>> 31],
  'one key in most records': (id) => [id % 10 === 0 ? scrambled(id) : 2 ** 31, 0],
  'runs that overlap at their ends': (id) => [(id >>> 4) + (scrambled(id) >>> 22), id % 3],
};

test.each(Object.keys(patterns))('a merge on many threads is stable: %s', async (name) => {
  const arena = Arena.ofConfined();
  const rows = arena.allocate(Row, COUNT);
  const input = rows.asTypedArray(Uint32Array);
  for (let id = 0; id < COUNT; id++) input.set([...patterns[name](id), id], 3 * id);
  const by = ['major', { field: 'minor', descending: true }];
  const result = sort(rows, { schema: Row, by, memory: 6e6, threads: 4, tempDir: tempFolder() });

  let [count, faults, last] = [0, 0, -1];
  for await (const part of result.segments()) {
    const output = part.asTypedArray(Uint32Array);
    for (let at = 0; at < output.length; at += 3, count++) {
      const from = 3 * output[at + 2];
      const isIntact = output[at] === input[from] && output[at + 1] === input[from + 1];
      const order = input[from] - input[last] || input[last + 1] - input[from + 1] || from - last;
      if (!isIntact || order <= 0) faults++;
      last = from;
    }
  }
  arena.close();
  expect({ count, faults }).toEqual({ count: COUNT, faults: 0 });
  expect(result.stats.spilledRuns).toBeGreaterThan(1);
});

// A merge compares how far keys are above a base, in fewer than 64 bits.
test.each([
  [['key'], 1],
  [['key'], 4],
  [['key', 'minor'], 1],
  [['key', 'minor'], 4],
])('a merge by %j on %i threads orders keys that are far apart', async (by, threads) => {
  const keyOf = (id) => {
    const near = BigInt(scrambled(id) >>> 26) << 58n;
    return BigInt.asUintN(64, near + BigInt(id % 5) - 2n);
  };
  const length = 60_000;
  const rows = Array.from({ length }, (_, id) => ({ key: keyOf(id), minor: id % 3, id }));
  const schema = struct({ key: u64, minor: u32, id: u32 });
  const result = sort(rows, { schema, by, memory: 2 ** 18, threads, tempDir: tempFolder() });
  const ids = (await result.toArray()).map((row) => row.id);
  rows.sort((a, b) => Number(a.key - b.key) || (by.length > 1 ? a.minor - b.minor : 0));
  expect(ids.findIndex((id, at) => id !== rows[at].id)).toBe(-1);
  expect(ids).toHaveLength(length);
  expect(result.stats.spilledRuns).toBeGreaterThan(4);
});
