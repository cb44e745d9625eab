import { deepStrictEqual } from 'node:assert';
import { lib, race, reportSpeedUp } from '../harness.mjs';
import { openDuckDB } from '../support/duckdb.mjs';
import { createSides, joinInDuckDB, joinSegments, joinWithMap, WORK } from '../support/joins.mjs';
import { Stalls } from '../support/stalls.mjs';

const db = await openDuckDB();
const arena = lib.Arena.ofConfined();
const sides = await createSides(db, arena);
const stalls = new Stalls();

const { ours, ...ways } = await race(
  {
    ours: () => stalls.watch('20M rows', () => joinSegments(sides)),
    streamed: () => joinInDuckDB(db, 'stream'),
    materialized: () => joinInDuckDB(db, 'run'),
  },
  { rounds: 3, warmUps: 1 },
);
const DuckDB = Math.min(...Object.values(ways));
reportSpeedUp(`${WORK}, segments in and out`, { ours, DuckDB }, { peer: 'DuckDB', atLeast: 2 });
db.close();

const start = performance.now();
const digest = joinWithMap(sides);
const times = { ours, 'a Map join': performance.now() - start };
deepStrictEqual(digest, await joinSegments(sides));
reportSpeedUp(`${WORK}, segments in and out`, times, { peer: 'a Map join', atLeast: 8 });
stalls.report('joining segments');
arena.close();
