import { lib, load, race, reportSpeedUp } from '../harness.mjs';
import { Stalls } from '../support/stalls.mjs';

/** @type {typeof import('offheap-arena/data')} */
const { schema, sort, utf8 } = load('offheap-arena/data');

const stalls = { batches: new Stalls(), array: new Stalls() };
let state = 1;
const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;

/** Both sorts are stable, so the ids must agree. @param {{ id: number }[]} records */
function digestOf(records) {
  let digest = 0;
  for (let at = 0; at < records.length; at += 61) digest = (digest * 31 + records[at].id) | 0;
  return digest;
}

/**
 * @template {{ id: number, key: unknown }} Row
 * @param {string} name
 * @param {Row[]} records
 * @param {import('offheap-arena/data').RecordType<Row, Row>} type
 * @param {(a: Row, b: Row) => number} compare
 * @param {number} atLeast
 */
async function againstArraySort(name, records, type, compare, atLeast) {
  const start = () => sort(records, { schema: type, by: 'key' });
  const ours = () => start().toArray();
  const times = await race(
    {
      ours: async () => digestOf(await stalls.array.watch(name, ours)),
      'Array.prototype.sort': () => digestOf(records.slice().sort(compare)),
    },
    { rounds: 3, warmUps: 0 },
  );
  const count = async () => {
    let total = 0;
    for await (const batch of start().batches()) total += batch.length;
    return total;
  };
  await race(
    { ours: () => stalls.batches.watch(name, count), given: () => records.length },
    { rounds: 2, warmUps: 0 },
  );
  reportSpeedUp(`Sort ${name}, array in and out`, times, { peer: 'Array.prototype.sort', atLeast });
}

await againstArraySort(
  '5M objects by a number',
  Array.from({ length: 5_000_000 }, (_, id) => ({ id, key: random() * 1e6 })),
  schema({ id: lib.u32, key: lib.f64 }),
  (a, b) => a.key - b.key,
  4,
);

// The place names of GeoNames (geonames.org, CC BY 4.0). None has a character beyond U+FFFF, so `<`
// orders them by code point too.
/** @type {{ name: string }[]} */
const cities = load('cities.json');
await againstArraySort(
  '2M objects by a place name',
  Array.from({ length: 2_000_000 }, (_, id) => ({
    id,
    key: cities[Math.floor(random() * cities.length)].name,
  })),
  schema({ id: lib.u32, key: utf8 }),
  (a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0),
  1.5,
);

stalls.batches.report('sorting objects, read in batches');
// V8 makes an array of millions in one step, which no library can divide, so this has no target.
stalls.array.report('sorting objects into one array', {});
