// A map that fits in the processor's cache, where the call into the addon counts most.
import { race, report, showTimes } from '../harness.mjs';
import { collections, keyOf, scatter, userOf, userTypes } from '../support/maps.mjs';

/** @typedef {import('../support/maps.mjs').User} User */

const COUNT = 10_000;
const LAPS = 20;
const keptKeys = Array.from({ length: COUNT }, (_, id) => keyOf(id));

/**
 * @param {{ set(key: string, user: User): unknown, get(key: string): User | undefined }} map
 * @param {(id: number) => string} key
 */
function setThenGet(map, key) {
  for (let id = 0; id < COUNT; id++) map.set(key(id), userOf(id));
  let digest = 0;
  for (let index = 0; index < COUNT; index++) {
    const user = /** @type {User} */ (map.get(key(scatter(index, COUNT))));
    digest += user.id + user.name.length;
  }
  return digest;
}

/** @param {string} work @param {(id: number) => string} key @param {number} [atMost] */
async function compare(work, key, atMost) {
  const repeat = (/** @type {() => number} */ lap) => () => Array.from({ length: LAPS }, lap);
  const times = await race({
    ours: repeat(() => {
      const map = new collections.OffHeapMap(userTypes);
      const digest = setThenGet(map, key);
      map.close();
      return digest;
    }),
    Map: repeat(() => setThenGet(new Map(), key)),
  });
  const detail = showTimes(times, 2 * COUNT * LAPS);
  report({ work, value: times.ours / times.Map, unit: "x Map's time", atMost, detail });
}

await compare('A new map of 10,000 entries: set, then get, with fresh keys', keyOf, 1.5);
await compare('The same with key strings that are used again', (id) => keptKeys[id]);
