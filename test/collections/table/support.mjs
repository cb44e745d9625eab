import { onTestFinished } from 'vitest';

/** Makes the random runs this many times longer. */
export const scale = Number(process.env.OFFHEAP_TEST_SCALE ?? 1);

/** Returns a function that draws an integer below its argument. */
export function randomOf(seed) {
  let state = Math.imul(seed + Number(process.env.SEED ?? 0), 0x9e3779b1) | 1;
  return (bound) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % bound;
  };
}

/** Closes `collection` when the running test ends. */
export function owned(collection) {
  onTestFinished(() => collection.close());
  return collection;
}
