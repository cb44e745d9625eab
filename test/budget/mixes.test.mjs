// Random mixes of concurrent and chained sorts and joins, whose sources and consumers wait for the
// same manager. OFFHEAP_MIX_RUNS sets how many mixes are tried.
import fc from 'fast-check';
import { chars, MemoryManager, memoryUsage, u32 } from 'offheap-arena';
import { fromBatches, hashJoin, nullable, schema, sort, utf8 } from 'offheap-arena/data';
import { expect, test } from 'vitest';
import { TYPES } from '../data/join/support.mjs';

const MiB = 2 ** 20;
const numRuns = Number(process.env.OFFHEAP_MIX_RUNS ?? 12);

const fields = { k: nullable(u32), id: u32 };
const SCHEMAS = [schema({ ...fields, text: chars(200) }), schema({ ...fields, text: utf8 })];
const TEXT = 'x'.repeat(180);

const often = (max) => fc.noBias(fc.integer({ min: 0, max }));
const table = fc.record({
  count: often(14_000),
  seed: often(1000),
  /** One in this many records has the same key. */
  skew: fc.constantFrom(1e9, 1e9, 500),
  kind: fc.constantFrom('array', 'generator', 'async', 'batches'),
  waitsEvery: fc.constantFrom(Infinity, 3000, 9000),
});
const step = fc.oneof(
  fc.constant({ type: 'sort' }),
  fc.record({ type: fc.constantFrom(...TYPES), table, isLeft: fc.boolean() }),
);
const chain = fc.record({
  table,
  steps: fc.array(step, { minLength: 1, maxLength: 2 }),
  schema: often(1),
  threads: fc.constantFrom(1, 3),
  waitsEvery: fc.constantFrom(Infinity, 2, 9),
  inChild: fc.boolean(),
});

function recordsOf({ count, seed, skew }) {
  return Array.from({ length: count }, (_, id) => {
    const k = id % skew === 1 ? 0 : (Math.imul(id + seed, 2654435761) >>> 0) % 15_000;
    return { k: id % 97 === 5 ? null : k, id, text: TEXT };
  });
}

const merged = (left, right) => ({
  k: left?.k ?? right?.k ?? null,
  id: (Math.imul(left?.id ?? -1, 31_337) + (right?.id ?? -7)) >>> 0,
  text: TEXT,
});
const keepsPairs = (type) => type !== 'semi' && type !== 'anti';

function joinOf(lefts, rights, type) {
  const byKey = new Map();
  for (const right of rights) byKey.get(right.k)?.push(right) ?? byKey.set(right.k, [right]);
  byKey.delete(null);
  if (!keepsPairs(type)) return lefts.filter(({ k }) => byKey.has(k) === (type === 'semi'));
  const forNone = type === 'left' || type === 'full' ? [null] : [];
  const rows = lefts.flatMap((it) => (byKey.get(it.k) ?? forNone).map((to) => merged(it, to)));
  if (type === 'inner' || type === 'left') return rows;
  const keys = new Set(lefts.map(({ k }) => k));
  const lone = rights.filter(({ k }) => k === null || !keys.has(k));
  return rows.concat(lone.map((it) => merged(null, it)));
}

function expectedOf({ table, steps }) {
  return steps.reduce((rows, { type, table, isLeft }) => {
    if (type === 'sort') return rows;
    return isLeft ? joinOf(rows, recordsOf(table), type) : joinOf(recordsOf(table), rows, type);
  }, recordsOf(table));
}

function sourceOf(table, borrow) {
  const records = recordsOf(table);
  async function* batches() {
    for (let at = 0; at < records.length; at += 1000) {
      if (at > 0 && at % table.waitsEvery === 0) await borrow();
      yield records.slice(at, at + 1000);
    }
  }
  async function* singly() {
    for await (const batch of batches()) yield* batch;
  }
  if (table.kind === 'batches') return fromBatches(batches());
  return { array: records, generator: records.values(), async: singly() }[table.kind];
}

const codesOf = (rows) => Float64Array.from(rows, ({ k, id }) => (k ?? -1) * 2 ** 32 + id).sort();

async function run(spec, root, stats) {
  const memory = spec.inChild ? root.child({ byteSize: 0.75 * root.byteSize }) : root;
  async function borrow() {
    const share = await memory.reserveChild({ byteSize: root.byteSize / 2 });
    await undefined;
    share.close();
  }
  const options = { memory, threads: spec.threads };
  const schema = SCHEMAS[spec.schema];
  const results = [];
  const last = spec.steps.reduce(
    (source, { type, table, isLeft }) => {
      let result;
      if (type === 'sort') result = sort(source, { ...options, schema, by: 'k' });
      else {
        const sides = [source, sourceOf(table, borrow)].map((it) => ({
          source: it,
          schema,
          key: 'k',
        }));
        result = hashJoin(...(isLeft ? sides : sides.reverse()), { ...options, type });
        if (keepsPairs(type)) result = result.map(([left, right]) => merged(left, right));
      }
      results.push(result);
      return result;
    },
    sourceOf(spec.table, borrow),
  );

  const rows = [];
  let count = 0;
  for await (const batch of last.batches()) {
    if (count++ % spec.waitsEvery === 1) await borrow();
    rows.push(...batch);
  }
  expect(rows.every(({ text }) => text === TEXT)).toBe(true);
  expect(
    Buffer.from(codesOf(rows).buffer).equals(Buffer.from(codesOf(expectedOf(spec)).buffer)),
  ).toBe(true);
  if (spec.steps.at(-1).type === 'sort') {
    const keys = rows.map(({ k }) => k ?? Infinity);
    expect(keys.every((k, at) => at === 0 || keys[at - 1] <= k)).toBe(true);
  }
  stats.spilled += results.filter((result) => result.stats.spilledBytes > 0).length;
}

test(
  'every mix finishes with the right rows, within the budget',
  { timeout: numRuns * 50_000 },
  async () => {
    const stats = { spilled: 0 };
    const { liveBytes } = memoryUsage();
    const mix = fc.array(chain, { minLength: 1, maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(mix, fc.constantFrom(6, 8), async (chains, mebibytes) => {
        const memory = new MemoryManager({ byteSize: mebibytes * MiB });
        await Promise.all(chains.map((spec) => run(spec, memory, stats)));
        memory.assertEmpty();
        expect(memory.stats()).toMatchObject({ refusals: 0, waiting: 0 });
        expect(memoryUsage().liveBytes).toBe(liveBytes);
      }),
      { numRuns, endOnFailure: true, timeout: 45_000 },
    );
    expect(stats.spilled).toBeGreaterThan(0);
  },
);
