// Values that show which key they belong to, and whether they are whole.

/** A seeded source of integers below a bound. */
function randomOf(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  return (bound) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * bound);
  };
}

function valueFor(key, version, length) {
  const head = `${key}/${version}/${length}/`;
  return head.padEnd(length, head);
}

/** The version of a value from `valueFor`. It throws if the value is torn, or another key's. */
function versionOf(key, value) {
  const [, version, length] = value.split('/', 3).map(Number);
  if (value === valueFor(key, version, length)) return version;
  throw new Error(`${key} has a value that was never stored: ${value.slice(0, 200)}`);
}

/** Sets, deletes and checks values at random. It calls `onStart` after the first few. */
function churn(cache, seed, onStart, steps = Infinity) {
  const random = randomOf(seed);
  for (let step = 0; step < steps; step++) {
    if (step === 50) onStart?.();
    const key = `k${random(1 + random(2000))}`;
    const choice = random(20);
    const value = cache.get(key);
    if (value !== undefined) versionOf(key, value);
    const length = [100, 100, random(500), random(30_000)][choice % 4];
    if (choice === 0) cache.delete(key);
    else cache.set(key, valueFor(key, step, length), choice < 3 ? 5 : Infinity);
  }
}

module.exports = { churn, randomOf, valueFor, versionOf };
