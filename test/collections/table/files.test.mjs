import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { f64, i32, MemoryManager, struct, u8, u32, u64 } from 'offheap-arena';
import { bytes, json, nullable, OffHeapMap, OffHeapSet } from 'offheap-arena/collections';
import { schema, utf8 } from 'offheap-arena/collections';
import { expect, test } from 'vitest';
import { tempFolder } from '../../support/machine.mjs';
import { fileOf } from './format.cjs';
import { owned, randomOf } from './support.mjs';

const MIB = 2 ** 20;
const types = { key: u32, value: utf8 };
const newPath = () => join(tempFolder(), 'saved');
const entriesOf = (count, mark = 'a') =>
  Array.from({ length: count }, (_, key) => [
    key,
    mark.repeat(key % 997 === 5 ? 70_000 : key % 90),
  ]);
const loadEntries = async (path, options) => [...owned(await OffHeapMap.load(path, options))];

// This file must stay loadable for good. Never change its bytes.
const VERSION_1 = `
  894f484d41500d0a01000000b5000000666d617028757466382c736368656d617b226964223a7536342c226e616d6522
  3a757466382c226174223a6e756c6c61626c6528737472756374283136297b22666c6167223a753840302c2278223a66
  3634626540387d292c226578747261223a6a736f6e7d29020226c3a901000000000000000107000000000000003ff800
  0000000000200000004164615b747275655d0021000000000000008000000000000000000000000000000000001d0000
  006e756c6c7c4af4ece281cd52`;

test('a file of version 1 loads, and is what save still writes', async () => {
  const at = nullable(struct({ flag: u8, x: f64.bigEndian }));
  const options = { key: utf8, value: schema({ id: u64, name: utf8, at, extra: json }) };
  const entries = [
    ['é', { id: 1n, name: 'Ada', at: { flag: 7, x: 1.5 }, extra: [true] }],
    ['', { id: 2n ** 63n, name: '', at: null, extra: null }],
  ];
  const [path, file] = [newPath(), Buffer.from(VERSION_1.replace(/\s/g, ''), 'hex')];
  writeFileSync(path, file);
  expect(await loadEntries(path, options)).toEqual(entries);
  await owned(new OffHeapMap(options, entries)).save(path);
  expect(readFileSync(path)).toEqual(file);
});

test('a file is as the documentation says, across frames', async () => {
  const [path, value] = [newPath(), Buffer.alloc(300_000, 'xyz')];
  await owned(new OffHeapMap({ key: u8, value: bytes }, [[9, value]])).save(pathToFileURL(path));
  expect(readFileSync(path).equals(fileOf('map(u8,bytes)', [[Buffer.of(9), value]]))).toBe(true);
});

test('maps and sets come back in order, and can change between local and shared', async () => {
  const [path, entries] = [newPath(), entriesOf(6000)];
  await owned(new OffHeapMap(types, entries)).save(path);
  const memory = new MemoryManager({ byteSize: 4 * MIB });
  const map = owned(await OffHeapMap.load(path, { ...types, memory }));
  expect([...map]).toEqual(entries);
  expect(memory.byteSize - memory.availableBytes).toBe(map.stats().byteSize);
  await owned(await OffHeapMap.load(path, { ...types, shared: true })).save(path);
  expect(new Map(await loadEntries(path, types))).toEqual(new Map(entries));

  for (const keys of [[], ['', 'b', 'k'.repeat(MIB), 'a']]) {
    await owned(new OffHeapSet({ key: utf8 }, keys)).save(path);
    expect([...owned(await OffHeapSet.load(path, { key: utf8 }))]).toEqual(keys);
  }
});

test.each([false, true])(
  'save writes the entries as they were at the call; shared: %s',
  async (shared) => {
    const [folder, random] = [tempFolder(), randomOf(4)];
    const model = new Map(entriesOf(5000));
    const memory = new MemoryManager({ byteSize: 64 * MIB });
    const map = new OffHeapMap({ ...types, shared, memory, byteLimit: 64 * MIB }, model);
    const saves = [];
    for (let round = 0; round < 5; round++) {
      const path = join(folder, `${round % 3}`);
      saves[round % 3] = [path, new Map(model), map.save(path)];
      for (let step = 0; step < 3000; step++) {
        const [key, value] = [random(6000), `${round}`.repeat(random(200))];
        for (const it of [map, model]) void (step % 3 === 0 ? it.delete(key) : it.set(key, value));
      }
      if (round === 3) for (const it of [map, model]) it.clear();
    }
    map.close();
    for (const [path, expected, saving] of saves) {
      await saving;
      expect(new Map(await loadEntries(path, types))).toEqual(expected);
    }
    expect([memory.holders(), readdirSync(folder)]).toEqual([[], ['0', '1', '2']]);
  },
);

test('a map with no room to copy its pages can still be changed during a save', async () => {
  const [path, entries] = [newPath(), entriesOf(20_000)];
  const byteLimit = owned(new OffHeapMap(types, entries)).stats().byteSize + 200_000;
  const map = owned(new OffHeapMap({ ...types, byteLimit }, entries));
  // The second save cannot start by itself until the event loop turns.
  const saves = [map.save(path), map.save(path)];
  for (const [key, value] of entriesOf(20_000, 'b')) map.set(key, value);
  await Promise.all(saves);
  expect((await loadEntries(path, { ...types, byteLimit })).join()).toBe(entries.join());
});

test('other types, a later version, another file and a low limit are refused', async () => {
  const path = newPath();
  await owned(new OffHeapMap(types, entriesOf(5000))).save(path);
  const load = (options) => expect(OffHeapMap.load(path, { ...types, ...options })).rejects;
  await load({ key: i32 }).toThrowCode('INVALID_FILE', /map\(u32,utf8\), not a map\(i32,utf8\)/);
  await expect(OffHeapSet.load(path, { key: u32 })).rejects.toThrowCode('INVALID_FILE');
  const memory = new MemoryManager({ byteSize: 100_000 });
  await load({ memory }).toThrowCode('LIMIT');
  await load({ byteLimit: 100_000 }).toThrowCode('LIMIT');
  await load({ byteLimit: 100_000, shared: true }).toThrowCode('LIMIT');
  expect(memory.holders()).toEqual([]);
  writeFileSync(path, readFileSync(path).fill(2, 8, 9));
  await load().toThrowCode('INVALID_FILE', /version 2/);
  writeFileSync(path, 'only some plain text');
  await load().toThrowCode('INVALID_FILE', /not written by save/);
});

test('system errors look like those of fs, and a replaced file keeps its permissions', async () => {
  const [folder, map] = [tempFolder(), owned(new OffHeapMap(types))];
  const missing = join(folder, 'no', 'file');
  await expect(map.save(missing)).rejects.toMatchObject({ code: 'ENOENT', path: missing });
  await expect(OffHeapMap.load(missing, types)).rejects.toMatchObject({ code: 'ENOENT' });
  mkdirSync(join(folder, 'taken'));
  await expect(map.save(join(folder, 'taken'))).rejects.toHaveProperty('syscall');
  for (const path of [1, '', 'a\0b'])
    await expect(map.save(path)).rejects.toThrowCode('INVALID_ARGUMENT');
  expect(readdirSync(folder)).toEqual(['taken']);

  const path = newPath();
  writeFileSync(path, '');
  chmodSync(path, 0o600);
  const { mode } = statSync(path);
  await map.save(path);
  expect(statSync(path).mode).toBe(mode);
});
