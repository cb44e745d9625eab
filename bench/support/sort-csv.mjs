// node sort-csv.mjs ours|DuckDB INPUT OUTPUT: one run of suites/sort-csv.mjs.
import { createReadStream, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { inferSchema, initParser } from 'udsv';
import { load } from '../harness.mjs';

const [contender, input, output] = process.argv.slice(2);

/** @typedef {Record<'id' | 'country' | 'name' | 'lat' | 'lng', string>} Row */

async function* parsedRows() {
  const header = () => [];
  /** @type {import('udsv').Parser | undefined} */
  let parser;
  /** @type {Row[]} */
  const rows = [];
  /** @param {string[]} fields */
  const take = (fields) => {
    rows.push({
      id: fields[0],
      country: fields[1],
      name: fields[2],
      lat: fields[3],
      lng: fields[4],
    });
  };
  for await (const text of createReadStream(input, 'utf8')) {
    parser ??= initParser(inferSchema(text, { header, col: ',', encl: '"' }));
    parser.chunk(text, parser.stringArrs, take);
    yield rows.splice(0);
  }
  parser?.end();
  yield rows;
}

/** @param {AsyncIterable<Row[]>} batches */
async function* printed(batches) {
  for await (const rows of batches) {
    let text = '';
    for (const { id, country, name, lat, lng } of rows)
      text += `${id},${country},${name},${lat},${lng}\n`;
    yield text;
  }
}

if (contender === 'ours') {
  /** @type {typeof import('offheap-arena/data')} */
  const { fromBatches, schema, sort, utf8 } = load('offheap-arena/data');
  const Place = schema({ id: utf8, country: utf8, name: utf8, lat: utf8, lng: utf8 });
  const sorted = sort(fromBatches(parsedRows()), { schema: Place, by: ['country', 'name'] });
  await pipeline(printed(sorted.batches()), createWriteStream(output, { highWaterMark: 2 ** 20 }));
} else {
  const db = await (await import('./duckdb.mjs')).openDuckDB();
  const rows = `read_csv('${input}', header = false, delim = ',', all_varchar = true)`;
  await db.run(`COPY (FROM ${rows} ORDER BY column1, column2) TO '${output}' (HEADER false)`);
  db.close();
}
