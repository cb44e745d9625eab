import { deepStrictEqual } from 'node:assert';
import { createRequire } from 'node:module';
import { setImmediate as turn } from 'node:timers/promises';

/** Loads an entry point of the built package, which this folder's own package cannot name. */
const load = createRequire(new URL('../package.json', import.meta.url));

/** @type {typeof import('offheap-arena')} */
export const lib = load('offheap-arena');
export { load };

/**
 * @typedef {object} Result
 * @property {string} work What was measured, as one row of a table.
 * @property {number} value The figure that the target is about.
 * @property {string} unit Follows the figure: `x faster than Buffer.alloc`, ` MiB`.
 * @property {number} [atLeast] The target, when more is better.
 * @property {number} [atMost] The target, when less is better.
 * @property {string} detail The raw figures, ours and every peer's.
 */

/** @param {number[]} values */
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** @param {number} value */
export const round = (value) => String(Number(value.toPrecision(3)));

/** @param {Result} result */
export const isMet = ({ value, atLeast = -Infinity, atMost = Infinity }) =>
  value >= atLeast && value <= atMost;

/**
 * `3 of 4`: how many of the results that have a target meet it.
 * @param {Result[]} results
 */
export function tally(results) {
  const targeted = results.filter(({ atLeast, atMost }) => (atLeast ?? atMost) !== undefined);
  return `${targeted.filter(isMet).length} of ${targeted.length}`;
}

/** @param {Result} result */
export function targetOf({ atLeast, atMost }) {
  if (atLeast !== undefined) return `≥ ${atLeast}`;
  return atMost === undefined ? 'none' : `≤ ${atMost}`;
}

/**
 * Times contenders in turn, round after round, so that a noisy moment hits them all. Each returns
 * a digest of its work, and all digests must be equal. The warm-up rounds are not counted.
 * @template {string} Name
 * @param {Record<Name, () => unknown>} contenders
 * @param {{ rounds?: number, warmUps?: number }} [options]
 * @returns {Promise<Record<Name, number>>} The median milliseconds of each.
 */
export async function race(contenders, { rounds = 7, warmUps = 2 } = {}) {
  /** @type {[string, () => unknown][]} */
  const entries = Object.entries(contenders);
  const times = entries.map(() => /** @type {number[]} */ ([]));
  for (let lap = -warmUps; lap < rounds; lap++) {
    const digests = [];
    for (const [index, [name, contender]] of entries.entries()) {
      globalThis.gc?.();
      await turn();
      const start = performance.now();
      digests.push(await contender());
      if (lap >= 0) times[index].push(performance.now() - start);
      if (digests[index] === undefined) throw new Error(`${name} returned no digest`);
      deepStrictEqual(digests[index], digests[0], `${name} disagrees with ${entries[0][0]}`);
    }
  }
  const medians = entries.map(([name], index) => [name, median(times[index])]);
  return Object.fromEntries(medians);
}

/**
 * Renders the outcome of a race, as time per operation.
 * @param {Record<string, number>} timesMs
 * @param {number} [operations] How many operations one round held.
 */
export function showTimes(timesMs, operations = 1) {
  /** @param {number} ms */
  const scaled = (ms) => {
    if (ms >= 1000) return `${round(ms / 1000)} s`;
    if (ms >= 1) return `${round(ms)} ms`;
    return ms >= 0.001 ? `${round(ms * 1e3)} µs` : `${round(ms * 1e6)} ns`;
  };
  return Object.entries(timesMs)
    .map(([name, ms]) => `${name} ${scaled(ms / operations)}`)
    .join(', ');
}

/**
 * Prints a result against its target, and hands it to bench/run.mjs.
 * @param {Result} result
 */
export function report(result) {
  console.log(`${isMet(result) ? 'met   ' : 'MISSED'} ${result.work}`);
  console.log(`       ${round(result.value)}${result.unit} (target ${targetOf(result)})`);
  console.log(`       ${result.detail}`);
  process.send?.(result);
}

/**
 * Reports how many times faster the contender called `ours` was than `peer`.
 * @param {string} work
 * @param {Record<string, number>} times
 * @param {{ peer: string, atLeast?: number, operations?: number }} terms
 */
export function reportSpeedUp(work, times, { peer, atLeast, operations }) {
  const detail = showTimes(times, operations);
  report({ work, value: times[peer] / times.ours, unit: `x faster than ${peer}`, atLeast, detail });
}

/**
 * Reports how many times as long as `peer` the contender called `ours` took.
 * @param {string} work
 * @param {Record<string, number>} times
 * @param {{ peer: string, atMost?: number, operations?: number }} terms
 */
export function reportSlowDown(work, times, { peer, atMost, operations }) {
  const detail = showTimes(times, operations);
  report({ work, value: times.ours / times[peer], unit: `x the time of ${peer}`, atMost, detail });
}

/**
 * The peer of an allocator: makes `count` Buffers, writes and reads a byte of each, and drops it.
 * @param {number} count
 * @param {(byteSize: number) => Buffer} allocate
 * @param {number} byteSize
 */
export function touchEach(count, allocate, byteSize) {
  let sum = 0;
  for (let i = 0; i < count; i++) {
    const buffer = allocate(byteSize);
    buffer[0] = i;
    sum += buffer[0];
  }
  return sum;
}
