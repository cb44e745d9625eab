// Programs and data from the release c3cbee6 still work. record.mjs wrote the two files from it.
import { readFileSync } from 'node:fs';
import * as lib from 'offheap-arena';
import * as data from 'offheap-arena/data';
import { expect, test } from 'vitest';
import { root } from '../support/child.mjs';
import { fieldCases, layoutCases, recordOf, schemaOf, storedBytes } from './cases.mjs';
import { publicNames } from './names.mjs';

const read = (file) => readFileSync(new URL(file, import.meta.url), 'utf8');
const names = read('names.txt').trim().split(/\r?\n/);
const bytes = JSON.parse(read('bytes.json'));

const segmentsOf = (text) =>
  text.split(' ').map((hex) => lib.MemorySegment.wrap(Buffer.from(hex, 'hex')));

test('no public name has gone', () => {
  const current = new Set(publicNames(root));
  expect(names).toEqual(expect.arrayContaining(['. Arena#close', './data sort value']));
  expect(names.filter((name) => !current.has(name))).toEqual([]);
});

test('layouts, records and normalized keys are written as before', () => {
  expect(storedBytes(lib, data)).toEqual(bytes);
});

test('the layouts that it wrote are read back', () => {
  for (const [name, [layout, values]] of Object.entries(layoutCases(lib))) {
    const found = segmentsOf(bytes.layouts[name]).map((segment) => segment.get(layout));
    expect(found, name).toEqual(values);
  }
});

test('the records that it wrote are read back', () => {
  for (const [name, [type, values]] of Object.entries(fieldCases(lib, data))) {
    const readRecord = (page) => new data.PagedInput([page]).read(schemaOf(lib, data, type));
    expect(segmentsOf(bytes.records[name]).map(readRecord), name).toEqual(values.map(recordOf));
  }
});
