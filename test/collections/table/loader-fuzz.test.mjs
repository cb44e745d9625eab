import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inChild } from '../../support/child.mjs';
import { tempFolder } from '../../support/machine.mjs';
import { scale } from './support.mjs';

async function fuzz({ lib, require, assert }, { path, rounds }) {
  const { frame, streamOf } = require('../collections/table/format.cjs');
  const { writeFileSync } = require('node:fs');
  const { bytes, OffHeapMap, schema, utf8 } = require('offheap-arena/collections');
  let state = 1;
  const below = (bound) => (state = (state * 48_271) % 2_147_483_647) % bound;

  const types = { key: utf8, value: schema({ a: utf8, b: bytes }) };
  const entries = Array.from({ length: 12 }, (_, n) => [
    Buffer.from(`k${n}`),
    Buffer.concat([Buffer.of(4 + n, 0, 0, 0), Buffer.alloc(n * n + n, 'v')]),
  ]);
  const stream = streamOf('map(utf8,schema{"a":utf8,"b":bytes})', entries);

  /** The entries, or undefined if the file is refused. */
  async function load(file) {
    writeFileSync(path, file);
    const options = { ...types, byteLimit: 2 ** 17, shared: below(4) === 0 };
    const map = await OffHeapMap.load(path, options).catch((error) => {
      assert.equal(error.code, 'ERR_OFFHEAP_INVALID_FILE', error.stack);
    });
    const loaded = map && [...map];
    assert.equal(loaded?.length, map?.size);
    for (const [, { a, b }] of loaded ?? []) assert.ok(a.length + b.length < file.length);
    map?.close();
    assert.equal(lib.memoryUsage().liveBytes, 0);
    return loaded;
  }

  function damage(original) {
    const [copy, at] = [Buffer.from(original), below(original.length)];
    const ways = [
      () => copy.subarray(0, at),
      () => copy.fill(copy[at] ^ (1 << below(8)), at, at + 1),
      () => Buffer.concat([copy, Buffer.alloc(1 + below(20))]),
      () =>
        Buffer.concat([copy.subarray(0, at), Buffer.alloc(1 + below(12), 0xff), copy.subarray(at)]),
      () => Buffer.concat([copy.subarray(0, at), copy.subarray(at + 1 + below(9))]),
    ];
    return ways[below(ways.length)]();
  }

  const forged = { loaded: 0, refused: 0 };
  for (let round = 0; round < rounds; round++) {
    const frameSize = [7, 100, 2 ** 18][below(3)];
    const file = frame(stream, frameSize);
    if (round % 20 === 0) assert.equal((await load(file)).length, entries.length);
    assert.equal(await load(damage(file)), undefined);
    // With the right checksums, damage reaches the parser.
    forged[(await load(frame(damage(stream), frameSize))) ? 'loaded' : 'refused']++;
  }
  const twice = streamOf('map(utf8,schema{"a":utf8,"b":bytes})', [entries[1], entries[1]]);
  assert.equal(await load(frame(twice)), undefined);
  return forged;
}

test('a damaged file is always refused, and a forged one is refused or sound', async () => {
  const data = { path: join(tempFolder(), 'saved'), rounds: 250 * scale };
  const { loaded, refused } = await inChild(fuzz, { data });
  expect(Math.min(loaded, refused)).toBeGreaterThan(10);
});
