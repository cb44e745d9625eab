// What the process holds after memory is given back. Each case runs in a fresh process.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { lib, report, round } from '../harness.mjs';

const { Arena, memoryUsage } = lib;
const MIB = 2 ** 20;
const startRss = process.memoryUsage.rss();
const grownMib = () => (process.memoryUsage.rss() - startRss) / MIB;
const mappings = () =>
  process.platform === 'linux' ? readFileSync('/proc/self/maps', 'utf8').split('\n').length : NaN;

/**
 * Fills 1 GB with 50 kB pieces, with 400 small ones among them.
 * @param {(byteSize: number, isKept: boolean) => { fill(byte: number): unknown }} allocate
 */
function interleave(allocate) {
  const [large, small] = /** @type {unknown[][]} */ ([[], []]);
  for (let i = 0; i < 20_000; i++) {
    large.push(allocate(50_000, false).fill(1));
    if (i % 50 === 0) small.push(allocate(5000, true).fill(1));
  }
  return { large, small, during: grownMib() };
}

async function collect() {
  for (let i = 0; i < 4; i++) await sleep(50).then(() => globalThis.gc?.());
}

/** @type {Record<string, () => number[] | Promise<number[]>>} */
const cases = {
  segments() {
    const [large, small] = [Arena.ofConfined(), Arena.ofConfined()];
    const { during } = interleave((size, isKept) => (isKept ? small : large).allocate(size));
    large.close();
    return [during, grownMib()];
  },
  async buffers() {
    const { large, small, during } = interleave((size) => Buffer.alloc(size));
    large.length = 0;
    await collect();
    return [during, grownMib(), small.length];
  },
  rounds() {
    for (let i = 0; i < 1e6; i++) {
      const arena = Arena.ofConfined();
      arena.allocate(4096).setInt32(0, i);
      arena.close();
    }
    return [grownMib()];
  },
  async views() {
    const before = mappings();
    for (let i = 0; i < 2e5; i++) {
      const arena = Arena.ofConfined();
      arena.allocate(4096).asBuffer()[0] = 1;
      arena.close();
    }
    const figures = [(grownMib() * MIB) / 2e5, mappings() - before];
    await collect();
    return [...figures, memoryUsage().quarantinedBytes];
  },
};

/** @type {(name: string) => number[]} */
const measure = (name) =>
  JSON.parse(String(execFileSync(process.execPath, ['--expose-gc', process.argv[1], name])));

function reportAll() {
  const [during, after] = measure('segments');
  const [buffersDuring, buffersAfter] = measure('buffers');
  if (during < 900) throw new Error('The segments were never resident');
  report({
    work: 'RSS straight after closing 1 GB of 50 kB segments, beside an open arena',
    value: after,
    unit: ' MiB above the start',
    atMost: 32,
    detail:
      `ours ${round(during)} MiB, then ${round(after)} MiB with no GC; ` +
      `Buffer ${round(buffersDuring)} MiB, then ${round(buffersAfter)} MiB after four GCs`,
  });

  const [grown] = measure('rounds');
  const work = '1,000,000 open/allocate/close rounds that never yield';
  report({ work, value: grown, unit: ' MiB of RSS', atMost: 32, detail: '4 KiB a round' });

  const [bytesPerRound, newMappings, quarantined] = measure('views');
  const detail = `${quarantined} bytes still quarantined after yielding and a GC`;
  const withViews = '200,000 such rounds with a view each';
  report({ work: withViews, value: bytesPerRound, unit: ' bytes a round', atMost: 1000, detail });
  if (newMappings === null) return;
  report({ work: withViews, value: newMappings, unit: ' new mappings', atMost: 1000, detail });
}

if (process.argv[2] === undefined) reportAll();
else console.log(JSON.stringify(await cases[process.argv[2]]()));
