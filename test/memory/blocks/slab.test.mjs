import fc from 'fast-check';
import { calloc, free, malloc } from 'offheap-arena';
import { expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { canMeasureRss } from '../../support/machine.mjs';

test('small blocks never overlap, and calloc zeroes a cell that was used', () => {
  const step = fc.record({ size: fc.nat(2100), count: fc.nat(40), keepEvery: fc.nat(5) });
  const property = (steps) => {
    let live = [];
    for (const { size, count, keepEvery } of steps) {
      for (let index = 0; index < count; index++) {
        const block = index % 2 ? malloc(size) : calloc(1, size);
        if (index % 2 === 0) expect(block.equals(Buffer.alloc(size))).toBe(true);
        live.push({ block: block.fill(1 + index), byte: 1 + index });
      }
      for (const { block, byte } of live) {
        expect(block.address % 16n === 0n && block.equals(Buffer.alloc(block.byteSize, byte))).toBe(
          true,
        );
      }
      live = live.filter(({ block }, index) => index % keepEvery === 0 || free(block));
    }
    for (const { block } of live) free(block);
  };
  fc.assert(fc.property(fc.array(step), property), { numRuns: 30 });
});

test('a cell that had a view waits for its collection, and one that escaped for ever', async () => {
  const result = await inChild(async ({ lib, collectUntil }) => {
    const neighbour = lib.malloc(48);
    const [viewed, escaped] = [lib.malloc(48), lib.malloc(48)];
    const addresses = [viewed.address, escaped.address];
    const held = { view: viewed.asBuffer() };
    const pin = escaped.pin();
    new ReadableStream({ type: 'bytes', start: (it) => it.enqueue(pin.buffer) });
    pin.release();
    [viewed, escaped].forEach(lib.free);
    const reused = () => {
      const blocks = Array.from({ length: 2000 }, () => lib.malloc(48));
      const found = addresses.map((address) => blocks.some((it) => it.address === address));
      blocks.forEach(lib.free);
      return found;
    };
    const before = reused();
    held.view = undefined;
    await collectUntil(() => reused()[0]);
    return [before, reused(), neighbour.isAlive];
  });
  expect(result).toEqual([[false, false], [true, false], true]);
});

test.runIf(canMeasureRss)('a block of 45 bytes costs under 500', async () => {
  const perBlock = await inChild(({ lib }) => {
    const before = process.memoryUsage.rss();
    const blocks = Array.from({ length: 300_000 }, () => lib.malloc(45).fill(1));
    return (process.memoryUsage.rss() - before) / blocks.length;
  });
  expect(perBlock).toBeLessThan(500);
});
