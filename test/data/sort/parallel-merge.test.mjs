import { Arena, struct, u32 } from 'offheap-arena';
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
