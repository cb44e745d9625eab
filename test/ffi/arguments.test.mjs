import { join } from 'node:path';
import { i32, pointer, timestamp, u64 } from 'offheap-arena';
import { pointerTo } from 'offheap-arena/ffi';
import { expect, test } from 'vitest';
import { inChild } from '../support/child.mjs';
import { tempFolder } from '../support/machine.mjs';
import { libc } from './support.mjs';

test('what would be dropped or misread is refused', () => {
  for (const call of [
    () => pointerTo(i32, 4),
    () => libc.symbol('strlen', i32, 4),
    () => libc.function('strlen', [pointer]),
    () => libc.function('strlen', u64),
    () => libc.function('labs', { parameters: [timestamp] }),
    () => libc.function('clock', { result: timestamp }),
  ]) {
    expect(call).toThrowCode('INVALID_ARGUMENT');
  }
  expect([i32, u64].map(pointerTo)).toHaveLength(2);
});

test.skipIf(process.platform === 'win32')(
  'a mapped file that is cut short before or during a call is an error',
  async () => {
    const cut = async ({ lib: { Arena, i32, pointer, u64 }, require, codeOf }, path) => {
      const { truncateSync, writeFileSync } = require('node:fs');
      const { callback, Library } = require('offheap-arena/ffi');
      const qsort = Library.openLibc().function('qsort', {
        parameters: [pointer, u64, u64, pointer],
      });
      const arena = Arena.ofConfined();
      const map = () => {
        writeFileSync(path, Buffer.alloc(2 ** 18, 1));
        return arena.mapFile(path, { mode: 'write' });
      };
      let calls = 0;
      const cutShort = callback(arena, { result: i32 }, () => (calls++, truncateSync(path), 1));
      const during = codeOf(() => qsort(map(), 2, 2 ** 17, cutShort));
      const later = await qsort.async(map(), 2, 2 ** 17, cutShort).catch((error) => error.code);
      const segment = map();
      truncateSync(path);
      calls = 0;
      return [during, later, codeOf(() => qsort(segment, 2, 2 ** 17, cutShort)), calls];
    };
    const result = await inChild(cut, { data: join(tempFolder(), 'numbers') });
    expect(result).toEqual([...Array(3).fill('ERR_OFFHEAP_MAPPED_FILE'), 0]);
  },
);
