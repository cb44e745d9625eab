import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { memoryUsage } from 'offheap-arena';
import { hashJoin } from 'offheap-arena/data';
import { KiB } from '../support/records.mjs';

export const MIN_BUDGET = 256 * KiB;
export const TYPES = ['inner', 'left', 'right', 'full', 'semi', 'anti'];

/** Text that is the same for values that join, and undefined for one that joins nothing. */
function textOf(value) {
  if (value === null || value === undefined) return undefined;
  if (value instanceof Uint8Array) return value.join();
  if (typeof value !== 'object') return JSON.stringify(String(value));
  const texts = Object.values(value).map(textOf);
  return texts.includes(undefined) ? undefined : `(${texts})`;
}

/** A nested loop. To keep it quick it compares each distinct key as a number. */
export function matchesOf(left, right) {
  const numbers = new Map();
  const keysOf = ({ source, key }, forNull) =>
    Int32Array.from(source, (record) => {
      const text = textOf([key].flat().map((field) => record[field]));
      if (text === undefined) return forNull;
      return numbers.get(text) ?? numbers.set(text, numbers.size).get(text);
    });
  const rights = keysOf(right, -2);
  return Array.from(keysOf(left, -1), (key) => {
    const matches = [];
    for (let at = 0; at < rights.length; at++) if (rights[at] === key) matches.push(at);
    return matches;
  });
}

const NONE = 2 ** 24;
const codeOf = (leftId, rightId) => leftId * 2 * NONE + rightId;

function expectedCodes(type, matches, rightCount) {
  const codes = [];
  const unmatched = new Set(Array(rightCount).keys());
  for (const [id, partners] of matches.entries()) {
    const lone = partners.length === 0 ? ['left', 'full', 'anti'] : ['semi'];
    if (lone.includes(type)) codes.push(codeOf(id, NONE));
    if (type === 'semi' || type === 'anti') continue;
    for (const partner of partners) {
      codes.push(codeOf(id, partner));
      unmatched.delete(partner);
    }
  }
  if (type === 'right' || type === 'full') for (const id of unmatched) codes.push(codeOf(NONE, id));
  return Float64Array.from(codes).sort();
}

/** The record's id, once it has been found to be as it went in. */
function idOf(record, records) {
  if (record === null) return NONE;
  const original = records[record.id];
  for (const name in original) {
    if (!Object.is(record[name], original[name])) deepStrictEqual(record[name], original[name]);
  }
  return record.id;
}

/**
 * Joins arrays of records whose `id` is their position, compares the rows with the nested loop's,
 * and checks that the memory is back. `feed` turns a side into what the join is given.
 */
export async function checkJoin(left, right, options, { matches, feed = (side) => side } = {}) {
  const { type = 'inner', memory = Infinity } = options;
  const sides = [feed(left), feed(right)];
  const { liveBytes } = memoryUsage();
  const result = hashJoin(...sides, options);
  const codes = [];
  for await (const rows of result.batches()) {
    for (const row of rows) {
      const [a, b] = type === 'semi' || type === 'anti' ? [row, null] : row;
      codes.push(codeOf(idOf(a, left.source), idOf(b, right.source)));
    }
  }
  const expected = expectedCodes(type, matches ?? matchesOf(left, right), right.source.length);
  strictEqual(codes.length, expected.length, `the number of rows of a ${type} join`);
  const actual = Float64Array.from(codes).sort();
  ok(
    actual.every((code, at) => code === expected[at]),
    `the rows of a ${type} join`,
  );
  const { stats } = result;
  strictEqual(stats.inputRecords, left.source.length + right.source.length);
  strictEqual(stats.outputRecords, codes.length);
  ok(stats.peakBytes <= (memory.byteSize ?? memory));
  ok(memoryUsage().liveBytes <= liveBytes);
  memory.assertEmpty?.();
  return stats;
}
