import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { u32 } from 'offheap-arena';
import { expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { hasLinuxCalls } from '../../support/machine.mjs';
import { closing, json, MiB, OffHeapCache, tempPath, utf8 } from './support.mjs';

const isPosix = process.platform !== 'win32';
const OPTIONS = { key: utf8, value: json, byteLimit: MiB };
const open = (path, change) => closing(OffHeapCache.open(path, { ...OPTIONS, ...change }));

function closedFile() {
  const path = tempPath();
  const cache = open(path);
  cache.set('key', 'value');
  cache.close();
  return path;
}

test('processes that make the file at once share it, and it outlasts them', async () => {
  const path = tempPath();
  const work = ({ require }, { path, name }) => {
    const fs = require('node:fs');
    const { OffHeapCache, json, utf8 } = require('offheap-arena/collections');
    fs.writeFileSync(`${path}.${name}`, '');
    while (fs.readdirSync(require('node:path').dirname(path)).length < 4);
    const cache = OffHeapCache.open(path, { key: utf8, value: json, byteLimit: 2 ** 20 });
    cache.set(name, { name });
    for (let step = 0; step < 5000; step++) cache.increment('count');
  };
  await Promise.all([...'abcd'].map((name) => inChild(work, { data: { path, name } })));
  const expected = Object.fromEntries([...'abcd'].map((name) => [name, { name }]));
  expect(Object.fromEntries(open(path))).toEqual({ ...expected, count: 20_000 });
});

test('each opener sees the others, and closes only itself', () => {
  const path = tempPath();
  const [first, second] = [open(path), open(pathToFileURL(path))];
  first.set('a', 1);
  second.clear();
  second.set('b', 2);
  second.close();
  expect([first.get('a'), first.get('b')]).toEqual([undefined, 2]);
});

test.runIf(isPosix)('the file is private, and its space is claimed', () => {
  const path = tempPath();
  fs.writeFileSync(path, '', { mode: 0o666 });
  open(path);
  for (const { mode, size, blocks } of [fs.statSync(path), fs.statSync(closedFile())]) {
    expect([mode & 0o777, size]).toEqual([0o600, MiB]);
    if (hasLinuxCalls) expect(blocks * 512).toBeGreaterThanOrEqual(MiB);
  }
});

test.runIf(process.geteuid?.() === 0)("another user's file is refused", () => {
  const path = closedFile();
  fs.chownSync(path, 1, 1);
  expect(() => open(path)).toThrowCode('INVALID_FILE', /another user/);
});

test.runIf(process.platform === 'linux')('a full disk is an error, and spoils no later try', () => {
  const path = tempPath();
  const { bavail, bsize } = fs.statfsSync(dirname(path));
  if (bavail * bsize > 2 ** 39) return;
  expect(() => open(path, { byteLimit: 2 ** 40 })).toThrow(/ENOSPC/);
  expect(open(path).set('key', 1)).toBe(true);
});

test.each([
  [{ value: u32 }, /types utf8 => json, not utf8 => u32/],
  [{ byteLimit: 2 * MiB }, /byteLimit is 1,048,576 bytes, not 2,097,152/],
  [{ byteLimit: MiB / 2 }, /byteLimit is 1,048,576 bytes, not 524,288/],
])('other terms are refused, and the file is left alone', (change, message) => {
  const path = closedFile();
  const before = fs.readFileSync(path);
  expect(() => open(path, change)).toThrowCode('INVALID_FILE', message);
  expect(fs.readFileSync(path).equals(before)).toBe(true);
});

test.each([
  ['text', () => Buffer.from('notes\n'), /not a cache/],
  ['zeros', () => Buffer.alloc(MiB), /not a cache/],
  ['half a header', (file) => file.subarray(0, 100), /header is damaged/],
  ['a changed seed', (file) => file.fill(7, 40, 48), /header is damaged/],
  ['a later version', (file) => file.fill(2, 16, 17), /version 2/],
])('a file of %s is never overwritten', (_, change, message) => {
  const path = closedFile();
  const content = change(fs.readFileSync(path));
  fs.writeFileSync(path, content);
  expect(() => open(path)).toThrowCode('INVALID_FILE', message);
  expect(fs.readFileSync(path).equals(content)).toBe(true);
});

test('bad arguments make no file', () => {
  const path = tempPath();
  expect(() => open(7)).toThrowCode('INVALID_ARGUMENT', /path/);
  expect(() => open(path, { shared: true })).toThrowCode('INVALID_ARGUMENT');
  expect(() => open(path, { byteLimit: undefined })).toThrowCode('INVALID_ARGUMENT');
  expect(fs.existsSync(path)).toBe(false);
});

test('a file of version 1 is read', () => {
  // Each line has an offset and the bytes there, both in hex. The rest of the file is zeros.
  const lines = fs.readFileSync(new URL('version-1.hex', import.meta.url), 'latin1').trim();
  const file = Buffer.alloc(MiB);
  for (const [offset, data] of lines.split(/\r?\n/).map((line) => line.split(' '))) {
    file.write(data, parseInt(offset, 16), 'hex');
  }
  const path = tempPath();
  fs.writeFileSync(path, file);
  const cache = open(path);
  const expected = {
    '': null,
    record: { id: 1, name: 'Zoë' },
    replaced: 'second value',
    counter: 42,
    lasting: true,
    ['long key '.repeat(30)]: 'long value '.repeat(30),
  };
  for (const [key, value] of Object.entries(expected)) expect(cache.get(key)).toEqual(value);
  expect([cache.get('deleted'), cache.get('expired')]).toEqual([undefined, undefined]);
  expect(Object.fromEntries(cache)).toEqual(expected);
  for (let step = 0; step < 5000; step++) cache.set(`key ${step}`, 'x'.repeat(500));
  expect(cache.stats()).toMatchObject({ resets: 0, expirations: 1 });
});
