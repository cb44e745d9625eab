import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { Arena } from 'offheap-arena';
import { expect, test } from 'vitest';
import { inChild } from '../support/child.mjs';
import { canMeasureRss, tempFolder } from '../support/machine.mjs';

const data = randomBytes(20_000);

function fileWith(bytes) {
  const path = join(tempFolder(), 'mapped');
  writeFileSync(path, bytes);
  return path;
}

test('any range can be read, aligned or not', () => {
  const path = fileWith(data);
  const property = (offset, byteSize) => {
    const arena = Arena.ofConfined();
    const segment = arena.mapFile(pathToFileURL(path), { mode: 'read', offset, byteSize });
    const end = byteSize === undefined ? undefined : offset + byteSize;
    expect(segment.mismatch(data.subarray(offset, end))).toBe(-1);
    expect(() => segment.fill(0)).toThrowCode('READ_ONLY');
    arena.close();
    expect(segment.isAlive).toBe(false);
  };
  fc.assert(fc.property(fc.nat(10_000), fc.option(fc.nat(10_000), { nil: undefined }), property));
});

test('writes grow the file and reach it; private ones do not', async () => {
  const path = fileWith('');
  const arena = Arena.ofConfined();
  expect(arena.mapFile(path, { mode: 'read' }).byteSize).toBe(0);
  const segment = arena.mapFile(path, { mode: 'write', byteSize: 127 }).fill(1);
  await segment.asSlice(3).flush();
  segment.flushSync();
  arena.mapFile(path, { mode: 'private' }).fill(2);
  arena.mapFile(`${path}.new`, { mode: 'write', offset: 2, byteSize: 1 }).asBuffer().fill(3);
  const flushing = segment.flush();
  arena.close();
  await flushing;
  expect(readFileSync(path)).toEqual(Buffer.alloc(127, 1));
  expect([...readFileSync(`${path}.new`)]).toEqual([0, 0, 3]);
  await expect(segment.flush()).rejects.toThrowCode('CLOSED');
  expect(() => Arena.ofAuto().allocate(8).flushSync()).toThrowCode('INVALID_ARGUMENT');
});

test.runIf(canMeasureRss)('closing unmaps, even with a view', () => {
  const path = fileWith(data);
  const isMapped = () => readFileSync('/proc/self/maps', 'utf8').includes(path);
  for (const withView of [false, true]) {
    const arena = Arena.ofConfined();
    const segment = arena.mapFile(path, { mode: 'write' });
    if (withView) segment.asBuffer();
    expect(isMapped()).toBe(true);
    arena.close();
    expect(isMapped()).toBe(false);
  }
});

test('a refusal names the file and leaves it alone', () => {
  const path = fileWith(data);
  const arena = Arena.ofAuto();
  for (const mode of ['read', 'write', 'private']) {
    expect(() => arena.mapFile(`${path}.missing`, { mode })).toThrow(/ENOENT.*mapped\.missing/);
    expect(() => arena.mapFile(path, { mode, offset: 20_001 })).toThrowCode('OUT_OF_BOUNDS');
  }
  for (const mode of ['read', 'private']) {
    const tooLong = () => arena.mapFile(path, { mode, byteSize: 20_001 });
    expect(tooLong).toThrowCode('OUT_OF_BOUNDS', /mapped/);
  }
  for (const options of [undefined, {}, { mode: 'r' }, { mode: 'read', offset: -1 }]) {
    expect(() => arena.mapFile(path, options)).toThrowCode('INVALID_ARGUMENT');
  }
  expect(() => arena.mapFile(`${path}.missing`, { mode: 'write', byteSize: 2 ** 52 })).toThrow();
  expect(() => arena.mapFile(3, { mode: 'read' })).toThrowCode('INVALID_ARGUMENT');
  expect(() => arena.mapFile(tempFolder(), { mode: 'read' })).toThrow(/regular file|EISDIR/);
  expect([readFileSync(path).equals(data), existsSync(`${path}.missing`)]).toEqual([true, false]);
});

test('a mapping is shared like any segment, and stays read-only', async () => {
  const share = async ({ lib, inWorker }, path) => {
    const segment = lib.Arena.ofShared().mapFile(path, { mode: 'read', offset: 1 });
    const work = ({ lib, codeOf }, handle) => {
      const mapped = lib.MemorySegment.attach({ ...handle, readOnly: 0 });
      return [mapped.getUint8(0), codeOf(() => mapped.setUint8(0, 1))];
    };
    return inWorker(work, segment.share());
  };
  const result = await inChild(share, { data: fileWith(data) });
  expect(result).toEqual([data[1], 'ERR_OFFHEAP_READ_ONLY']);
});
