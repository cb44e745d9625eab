import { fork } from 'node:child_process';
import { once } from 'node:events';
import { load } from '../harness.mjs';

/** @type {typeof import('offheap-arena/collections')} */
export const collections = load('offheap-arena/collections');

export const MiB = 2 ** 20;

/** Below 1, it makes the large runs smaller, for tuning. */
export const SCALE = Number(process.env.BENCH_SCALE ?? 1);

/**
 * A seeded source of numbers from 0 up to 1.
 * @param {number} seed
 */
export function randomOf(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/**
 * Runs a suite's own file again in a new process, so that it has a heap and an RSS of its own.
 * @param {string} url
 * @param {string[]} args
 */
export function forkSelf(url, args) {
  const child = fork(new URL(url), args, {
    execArgv: ['--expose-gc', '--max-old-space-size=8192'],
  });
  const failure = once(child, 'exit').then(([status]) => {
    if (status !== 0) throw new Error(`The process for ${args.join(' ')} failed`);
    return new Promise(() => {});
  });
  /** Resolves to its next message. */
  const next = async () => (await Promise.race([once(child, 'message'), failure]))[0];
  return { child, next };
}
