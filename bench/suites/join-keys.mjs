import { deepStrictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { lib, load, race, report, round, showTimes } from '../harness.mjs';
import { joinSegments } from '../support/joins.mjs';

/** @type {typeof import('offheap-arena/data')} */
const { hashJoin } = load('offheap-arena/data');

const ROW_COUNT = 2_000_000;
const PROBE_COUNT = 4_000_000;
const DISTINCT_COUNT = 30_000_000;

/** No two 32-bit numbers give the same one. @param {number} value */
function scramble(value) {
  value = Math.imul(value ^ (value >>> 16), 0x45d9f3b);
  value = Math.imul(value ^ (value >>> 16), 0x45d9f3b);
  return (value ^ (value >>> 16)) >>> 0;
}

/** Eight letters that spell a 32-bit number, as two words. @param {number} value */
const letters = (value) => [value, value >>> 4].map((it) => (it & 0x0f0f0f0f) + 0x41414141);

/**
 * Times joins that differ only in their keys, and reports the slowest against `random`.
 * @param {string} work
 * @param {import('offheap-arena').Layout} keyType
 * @param {Record<string, (row: number) => number[]>} patterns Each gives a key as 32-bit words.
 */
async function againstRandomKeys(work, keyType, patterns) {
  const arena = lib.Arena.ofConfined();
  const width = keyType.byteSize / 4 + 2;
  const contenders = Object.entries(patterns).map(([name, keyOf]) => {
    const [rows, probes] = [ROW_COUNT, PROBE_COUNT].map((count) =>
      arena.allocate(4 * width * count),
    );
    const [rowWords, probeWords] = [rows, probes].map((it) => it.asTypedArray(Uint32Array));
    for (let id = 0; id < ROW_COUNT; id++) {
      rowWords.set(keyOf(id), id * width);
      rowWords[(id + 1) * width - 2] = id;
    }
    for (let id = 0; id < PROBE_COUNT; id++) {
      const from = (scramble(id) % ROW_COUNT) * width;
      for (let at = 0; at < width; at++) probeWords[id * width + at] = rowWords[from + at];
    }
    return [name, async () => (await joinSegments({ probes, rows }, { keyType })).count];
  });
  const times = await race({ ...Object.fromEntries(contenders) }, { rounds: 5, warmUps: 1 });
  const { random, ...others } = times;
  report({
    work,
    value: Math.max(...Object.values(others)) / random,
    unit: 'x the time of random keys',
    atMost: 2,
    detail: showTimes(times),
  });
  arena.close();
}

async function joinDistinctKeys() {
  const schema = lib.struct({ key: lib.u32, id: lib.u32 });
  function* source() {
    for (let id = 0; id < DISTINCT_COUNT; id++) yield { key: scramble(id), id };
  }
  const result = hashJoin(
    { source: source(), schema, key: 'key' },
    { source: source(), schema, key: 'key' },
  );
  let agreeing = 0;
  for await (const pairs of result.batches()) {
    for (const [left, right] of pairs) if (left.id === right.id) agreeing++;
  }
  deepStrictEqual([agreeing, result.stats.outputRecords], [DISTINCT_COUNT, DISTINCT_COUNT]);
  console.log(JSON.stringify(result.stats));
}

if (process.argv[2] === 'distinct') {
  await joinDistinctKeys();
} else {
  await againstRandomKeys('Join on sequential u64 keys, and on multiples of 2^20', lib.u64, {
    random: (row) => [scramble(row), scramble(~row)],
    sequential: (row) => [row, 0],
    'multiples of 2^20': (row) => [row << 20, row >>> 12],
  });
  const prefix = Array(14).fill(0x70707070);
  await againstRandomKeys('Join on 64-byte keys that share their first 56', lib.chars(64), {
    random: (row) => [0, 1, 2, 3, 4, 5, 6, 7].flatMap((at) => letters(scramble(8 * row + at))),
    'common prefix': (row) => [...prefix, ...letters(row)],
  });

  const start = performance.now();
  const args = ['--max-old-space-size=64', fileURLToPath(import.meta.url), 'distinct'];
  const stats = JSON.parse(String(execFileSync(process.execPath, args)));
  report({
    work: 'Join 30M distinct keys from generators, with a 64 MiB heap',
    value: stats.outputRecords / 1e6,
    unit: 'M rows',
    atLeast: DISTINCT_COUNT / 1e6,
    detail: `${showTimes({ ours: performance.now() - start })}, peak ${round(stats.peakBytes / 2 ** 20)} MiB`,
  });
}
