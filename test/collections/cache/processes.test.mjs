import { fork } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { isInstrumented } from '../../support/machine.mjs';
import * as support from './support.mjs';

const { closing, json, MiB, OffHeapCache, partOffsets, randomOf, tempPath, utf8 } = support;
const { SCALE, valueFor, versionOf } = support;

const open = (path, byteLimit) =>
  closing(OffHeapCache.open(path, { key: utf8, value: json, byteLimit }));

/** Resolves once the writer is at work. `kill()` rejects if it has ended by itself. */
async function startWriter(path, byteLimit, seed) {
  const args = [path, byteLimit, seed];
  const child = fork(new URL('writer.cjs', import.meta.url), args, { execArgv: [] });
  const exit = once(child, 'exit');
  onTestFinished(() => void child.kill('SIGKILL'));
  await Promise.race([once(child, 'message'), exit]);
  const kill = async () => {
    child.kill('SIGKILL');
    expect((await exit)[1]).toBe('SIGKILL');
  };
  return { child, kill };
}

/** The lock word of a part that is locked and not sealed, or an empty string. */
function lookAt(path, byteLimit) {
  const fd = openSync(path, 'r');
  const parts = partOffsets(byteLimit).map((offset) => {
    const words = new BigUint64Array(3);
    readSync(fd, words, 0, words.byteLength, offset);
    return words[0] !== 0n && words[2] === 0n ? String(words[0]) : '';
  });
  closeSync(fd);
  return parts.join('');
}

/** Stops the writer again and again, until it is caught halfway through a change. */
async function stopInChange({ child }, path, byteLimit) {
  for (;;) {
    child.kill('SIGSTOP');
    await sleep(2);
    const holder = lookAt(path, byteLimit);
    if (holder !== '' && (await sleep(50), lookAt(path, byteLimit) === holder)) return;
    child.kill('SIGCONT');
    await sleep(1);
  }
}

test(
  'writers that are killed at random leave only whole values',
  async () => {
    const path = tempPath();
    const cache = open(path, MiB);
    const random = randomOf(1);
    let kills = (isInstrumented ? 12 : 50) * SCALE;
    const killAgainAndAgain = async () => {
      while (kills-- > 0) {
        const writer = await startWriter(path, MiB, kills);
        await sleep(random(4));
        await writer.kill();
        for (const [key, value] of cache) versionOf(key, value);
      }
    };
    await Promise.all([0, 1, 2].map(killAgainAndAgain));
    cache.clear();
    for (let key = 0; key < 1000; key++) cache.set(`${key}`, key);
    expect([cache.size, [...cache].length]).toEqual([1000, 1000]);
  },
  600_000 * SCALE,
);

describe.skipIf(process.platform === 'win32')('a writer that is halfway through a change', () => {
  const BYTE_LIMIT = 64 * MiB;
  const keys = Array.from({ length: 1200 }, (_, nth) => `own ${nth}`);

  async function setUp() {
    const path = tempPath();
    const cache = open(path, BYTE_LIMIT);
    for (const key of keys) cache.set(key, valueFor(key, 1, 50));
    const writer = await startWriter(path, BYTE_LIMIT, 1);
    await stopInChange(writer, path, BYTE_LIMIT);
    return { cache, writer };
  }

  test('and is killed costs the entries of one part', async () => {
    const { cache, writer } = await setUp();
    await writer.kill();
    const lost = keys.filter((key) => cache.get(key) === undefined);
    expect(lost.length).toBeLessThan(keys.length / 4);
    expect(cache.stats().resets).toBe(1);
    expect(lost.every((key) => cache.set(key, 1) && cache.get(key) === 1)).toBe(true);
  });

  test('and stops hangs nobody, and goes on without harm', async () => {
    const { cache, writer } = await setUp();
    const blocked = keys.filter((key) => cache.get(key) === undefined);
    expect(blocked.length).toBeLessThan(keys.length / 4);
    const [replaced, deleted, counted] = blocked;
    expect(cache.set(replaced, 'newer')).toBe(false);
    cache.delete(deleted);
    expect(() => cache.increment(counted)).toThrowCode('MAPPED_FILE', /stopped/);
    expect([...cache].length).toBe(cache.size);

    writer.child.kill('SIGCONT');
    while (!blocked.some((key) => cache.has(key))) await sleep(5);
    // The older values must not come back. A few keys may share a bit with those two, and go too.
    const lost = keys.filter((key) => cache.get(key) !== valueFor(key, 1, 50));
    expect(lost).toEqual(expect.arrayContaining([replaced, deleted]));
    expect(lost.length).toBeLessThan(7);
    expect([cache.get(replaced), cache.stats().resets]).toEqual([undefined, 0]);
    await writer.kill();
  });

  test('and stops does not undo a clear', async () => {
    const { cache, writer } = await setUp();
    cache.clear();
    writer.child.kill('SIGCONT');
    await sleep(20);
    await writer.kill();
    expect(keys.filter((key) => cache.has(key))).toEqual([]);
  });
});
