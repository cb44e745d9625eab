import { MemoryManager, u32 } from 'offheap-arena';
import { nullable, schema, utf8 } from 'offheap-arena/data';
import { expect, test } from 'vitest';
import { checkJoin, matchesOf, TYPES } from './support.mjs';

const Row = schema({ id: u32, k: nullable(u32), text: utf8 });

function sideOf(length, keyOf, text) {
  const source = Array.from({ length }, (_, id) => ({ id, k: id % 50 ? keyOf(id) : null, text }));
  return { source, schema: Row, key: 'k' };
}

// Some right records match only early left ones, some only late ones, some both and some none.
const left = sideOf(3000, (id) => (3 * id) % 6600, '');
const right = sideOf(4000, (id) => (id >> 1) * 2, 'x'.repeat(300));
const matches = matchesOf(left, right);

test.each(TYPES)('a %s join that loses its table halfway through the probe', async (type) => {
  const memory = new MemoryManager({ byteSize: 2 ** 22 });
  const spilledInBuild = [];
  const onProgress = (it) => it.phase === 'building' && spilledInBuild.push(it.spilledBytes);
  async function* waiting() {
    for (const record of left.source) {
      if (record.id === 1000) (await memory.reserveChild({ byteSize: 3 * 2 ** 20 })).close();
      yield record;
    }
  }
  const feed = (side) => (side === left ? { ...left, source: waiting() } : side);
  const stats = await checkJoin(left, right, { type, memory, onProgress }, { matches, feed });
  expect(spilledInBuild.at(-1)).toBe(0);
  expect(stats.spilledPartitions).toBeGreaterThan(0);
});
