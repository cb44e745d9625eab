import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import { array, chars, f64, MemoryManager, struct, u8, u32 } from 'offheap-arena';
import { json, nullable, OffHeapArray, schema, utf8 } from 'offheap-arena/collections';
import { hashJoin, sort } from 'offheap-arena/data';
import { describe, expect, test } from 'vitest';
import { owned, randomOf, scale } from '../table/support.mjs';

const KINDS = {
  fixed: [struct({ id: u32, name: chars(13) }), (n) => ({ id: n, name: `n${n}` })],
  variable: [schema({ id: u32, name: utf8 }), (n) => ({ id: n, name: 'n'.repeat(n % 200) })],
};

describe.each(Object.keys(KINDS))('with values of %s size', (kind) => {
  const [value, make] = KINDS[kind];
  const arrayOf = (count, options) =>
    owned(
      new OffHeapArray(
        { value, ...options },
        Array.from({ length: count }, (_, n) => make(n)),
      ),
    );

  test('it does what an Array does', () => {
    const [rows, model, random] = [arrayOf(0), [], randomOf(3)];
    let [ours, theirs] = [rows.values(), model.values()];
    for (let step = 0; step < 30_000 * scale; step++) {
      const [choice, row] = [random(100), make(random(1e6))];
      const index = random(2 * model.length + 3) - model.length - 1;
      if (choice < (step % 6000 < 3000 ? 50 : 10)) {
        const added = Array(random(8) === 0 ? random(4) : 1).fill(row);
        assert.equal(rows.push(...added), model.push(...added));
      } else if (choice < 65) {
        assert.deepEqual(rows.pop(), model.pop());
      } else if (choice < 80 && model.at(index)) {
        rows.set(index, row);
        model.splice(index, 1, row);
      } else {
        assert.deepEqual(rows.at(index), model.at(index));
        const result = theirs.next();
        assert.deepEqual(ours.next(), result);
        if (result.done) [ours, theirs] = [rows.values(), model.values()];
      }
    }
    expect([...rows]).toEqual(model);
    rows.push(make(1));
    rows.clear();
    expect([rows.length, rows.stats().byteSize]).toEqual([0, 0]);
  });

  test('bad values, bad indexes and the limit change nothing', () => {
    const memory = new MemoryManager({ byteSize: 2 ** 20 });
    const rows = arrayOf(2, { memory });
    expect(() => rows.push(make(5), { id: 1 })).toThrowCode('INVALID_RECORD', /'name'/);
    expect(() => rows.set(0, { id: 9 })).toThrowCode('INVALID_RECORD');
    for (const index of [2, -3])
      expect(() => rows.set(index, make(5))).toThrowCode('OUT_OF_BOUNDS');
    for (const index of [0.5, '0', NaN])
      expect(() => rows.at(index)).toThrowCode('INVALID_ARGUMENT');
    expect([...rows]).toEqual([make(0), make(1)]);

    expect(() => {
      for (;;) rows.push(make(rows.length));
    }).toThrowCode('LIMIT');
    expect(rows.at(-1)).toEqual(make(rows.length - 1));
    expect(rows.stats().byteSize).toBe(memory.byteSize - memory.availableBytes);
    expect(rows.stats().byteSize).toBeGreaterThan(0.8 * memory.byteSize);
    while (rows.length > 10) rows.pop();
    expect(memory.availableBytes).toBeGreaterThan(0.98 * memory.byteSize);
  });

  test('a getter may push to, clear or close the array', () => {
    const rows = arrayOf(1000, { name: 'rows' });
    const meddling = (action) => ({
      id: 7,
      get name() {
        return (action(), 'outer');
      },
    });
    rows.push(meddling(() => rows.push(make(1))));
    expect([rows.at(-2), rows.at(-1)]).toEqual([make(1), { id: 7, name: 'outer' }]);
    expect(() =>
      rows.set(
        900,
        meddling(() => rows.clear()),
      ),
    ).toThrowCode('OUT_OF_BOUNDS');
    rows.push(
      make(1),
      meddling(() => rows.clear()),
    );
    expect(inspect(rows)).toMatch(/name: 'rows', state: 'open', length: 1, byteSize: \d/);

    const iterator = rows.values();
    expect(() => rows.push(meddling(() => rows.close()))).toThrowCode('CLOSED', /"rows"/);
    expect(() => iterator.next()).toThrowCode('CLOSED');
    for (const name of ['push', 'pop', 'at', 'set', 'clear', 'values', 'forEach', 'length']) {
      expect(() => rows[name](0)).toThrowCode('CLOSED');
    }
    expect([rows.isAlive, rows.stats().byteSize]).toEqual([false, 0]);
  });

  test('it is a source for sort and hashJoin', async () => {
    const rows = arrayOf(5000);
    const by = { field: 'id', descending: true };
    expect(await sort(rows, { schema: value, by }).toArray()).toEqual([...rows].reverse());
    const ids = await sort(rows, { schema: struct({ id: f64 }), by }).toArray();
    expect(ids[0]).toEqual({ id: 4999 });
    const side = (source) => ({ source, schema: value, key: 'id' });
    expect(await hashJoin(side(rows), side(arrayOf(3))).toArray()).toHaveLength(3);
  });
});

test.each([
  [f64, [1.5, -0, NaN]],
  [nullable(u8), [null, 0]],
  [array(u8, 0), [[], []]],
  [chars(3 * 2 ** 20), ['a', 'b', 'c']],
  [json, [null, { a: [1] }, 'text']],
])('it holds values of %s', (value, values) => {
  const seen = [];
  owned(new OffHeapArray({ value }, values)).forEach((it, index) => (seen[index] = it));
  expect(seen).toEqual(values);
});
