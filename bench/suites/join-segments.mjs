import { lib, race, reportSpeedUp } from '../harness.mjs';
import { CLIENT, ENGINE, openDuckDB } from '../support/duckdb.mjs';
import {
  joinInClient,
  joinInEngine,
  joinSegments,
  joinWithMap,
  TABLES,
  WORK,
} from '../support/joins.mjs';
import { createPairs } from '../support/pairs.mjs';
import { raceOthers } from '../support/peers.mjs';
import { frameOf, loadPolars, sumInPolars } from '../support/polars.mjs';
import { Stalls } from '../support/stalls.mjs';

const db = await openDuckDB();
const arena = lib.Arena.ofConfined();
const rows = await createPairs(db, arena, ...TABLES.rows);
const probes = await createPairs(db, arena, ...TABLES.probes);
const sides = { probes, rows };
const stalls = new Stalls();

/** @param {import('../support/polars.mjs').Polars} polars */
function joinInPolars(polars) {
  const [left, right] = [probes, rows].map((side) => frameOf(polars, side));
  const product = polars.col('id').mul(polars.col('id_right'));
  return () =>
    sumInPolars(polars, left.lazy().join(right.lazy(), { on: 'key', suffix: '_right' }), product);
}

const ours = () => stalls.watch('20M rows', () => joinSegments(sides));
const work = `${WORK}, segments in and out`;
const times = await race({ ours, [ENGINE]: () => joinInEngine(db) }, { rounds: 5, warmUps: 1 });
reportSpeedUp(work, times, { peer: ENGINE, atLeast: 2.5 });

const polars = loadPolars();
await raceOthers(work, {
  ours,
  [CLIENT]: () => joinInClient(db),
  ...(polars && { Polars: joinInPolars(polars) }),
});

// At the full size, one round of this peer would take as long as the rest of the suite.
const few = {
  rows: rows.asSlice(0, rows.byteSize / 5),
  probes: await createPairs(db, arena, 'few', 4_000_000, 'hash((hash(i) % 1000000)::BIGINT)'),
};
const peer = 'a Map join';
reportSpeedUp(
  'Join 4M probe rows to 1M table rows on a u64, segments in and out',
  await race(
    { ours: () => joinSegments(few), [peer]: () => joinWithMap(few) },
    { rounds: 3, warmUps: 0 },
  ),
  { peer, atLeast: 8 },
);
db.close();
stalls.report('joining segments');
arena.close();
