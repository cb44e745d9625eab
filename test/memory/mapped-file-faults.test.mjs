// Mapped files that others grow or cut short. Each case could end the process, so it has its own.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { inChild, runChild } from '../support/child.mjs';
import { isInstrumented, tempFolder } from '../support/machine.mjs';

const LOST = 'ERR_OFFHEAP_MAPPED_FILE';

function filledFile() {
  const path = join(tempFolder(), 'mapped');
  writeFileSync(path, Buffer.alloc(2 ** 20, 65));
  return path;
}

test('threads that grow one file lose nothing of each other', async () => {
  const grow = async ({ inWorker, require }, path) => {
    const next = new Int32Array(new SharedArrayBuffer(8));
    const work = ({ lib }, { path, next }) => {
      Atomics.add(next, 1, 1);
      while (Atomics.load(next, 1) < 2);
      for (let piece; (piece = Atomics.add(next, 0, 1)) < 600;) {
        const arena = lib.Arena.ofConfined();
        const range = { mode: 'write', offset: piece * 5000, byteSize: 5000 };
        arena.mapFile(path, range).fill(1 + (piece % 255));
        arena.close();
      }
    };
    await Promise.all([inWorker(work, { path, next }), inWorker(work, { path, next })]);
    const bytes = require('node:fs').readFileSync(path);
    return [bytes.length, bytes.every((byte, at) => byte === 1 + (Math.floor(at / 5000) % 255))];
  };
  expect(await inChild(grow, { data: join(tempFolder(), 'grown') })).toEqual([3_000_000, true]);
});

// Windows refuses to cut a file that is mapped.
describe.skipIf(process.platform === 'win32')('a file that is cut short', () => {
  test('is an error for every way to reach it, and leaves other memory alone', async () => {
    const tryEach = async ({ lib, require }, path) => {
      const fs = require('node:fs');
      const { sort, hashJoin } = require('offheap-arena/data');
      const Row = lib.struct({ k: lib.u32, text: lib.chars(252) });
      const other = lib.Arena.global().allocate(2 ** 20);
      const at = 2 ** 19;
      const side = (source) => ({ source, schema: Row, key: 'k' });
      const uses = {
        getUint8: (it) => it.getUint8(at),
        getFloat64: (it) => it.getFloat64(at),
        setBigInt64: (it) => it.setBigInt64(at, 1n),
        get: (it) => it.get(Row, at),
        set: (it) => it.set(Row, at, { k: 1, text: '' }),
        setValue: (it) => it.set(lib.u8, at, 1),
        setUnion: (it) => it.set(lib.union({ a: lib.u8 }), at, { a: 1 }),
        accessorGet: (it) => Row.accessor('k').get(it, 2048),
        accessorSet: (it) => Row.accessor('k').set(it, 2048, 1),
        getString: (it) => it.getString(at),
        getText: (it) => it.getText(at, 4),
        setText: (it) => it.setText(at, 'a'),
        toBuffer: (it) => it.toBuffer(),
        fill: (it) => it.fill(1),
        copyFrom: (it) => it.copyFrom(other),
        asSource: (it) => other.copyFrom(it),
        copyTo: (it) => it.copyTo(other),
        asTarget: (it) => other.copyTo(it),
        compare: (it) => other.asSlice(0, 8).compare(it.asSlice(at, 8)),
        swap: (it) => other.swap(it),
        afterView: (it) => [it.asBuffer()[at], it.getUint8(0)],
        withPin: (it) => it.withPin(async (buffer) => buffer[at]),
        flush: (it) => [it.asBuffer().fill(1), it.flushSync()],
        writeTo: (it) => it.writeTo(fs.openSync(`${path}.copy`, 'w')),
        sort: (it) => sort(it, { schema: Row, by: 'k' }).toArray(),
        join: (it) => hashJoin(side(it), side([{ k: 0, text: '' }])).toArray(),
      };
      const outcomes = {};
      for (const [name, use] of Object.entries(uses)) {
        fs.writeFileSync(path, Buffer.alloc(2 ** 20, 65));
        const arena = lib.Arena.ofConfined();
        const plain = arena.allocate(8).fill(3);
        const mapped = arena.mapFile(path, { mode: 'write' });
        fs.truncateSync(path, 2 ** 16);
        const before = mapped.getUint8(0);
        const code = await (async () => use(mapped))().catch((error) => error.code);
        outcomes[name] = [before, code, mapped.isAlive, plain.getUint8(0)];
        arena.close();
      }
      return outcomes;
    };
    const outcomes = await inChild(tryEach, { data: filledFile() });
    for (const [name, outcome] of Object.entries(outcomes)) {
      expect(outcome, name).toEqual([65, LOST, false, 3]);
    }
  });

  test('never yields a zero to optimized code on another thread', async () => {
    const race = async ({ lib, require, startWorker, once }, path) => {
      const mapped = lib.Arena.ofShared().mapFile(path, { mode: 'read' });
      const scan = ({ lib, parentPort, codeOf }, handle) => {
        const segment = lib.MemorySegment.attach(handle);
        let zeros = 0;
        const code = codeOf(() => {
          for (let lap = 0; ; lap++) {
            for (let at = 0; at < segment.byteSize; at += 8) zeros += +!segment.getUint32(at);
            if (lap === 20) parentPort.postMessage('hot');
          }
        });
        return [code, zeros];
      };
      const worker = startWorker(scan, mapped.share());
      await once(worker, 'message');
      require('node:fs').truncateSync(path, 0);
      return [...(await once(worker, 'message'))[0], mapped.isAlive];
    };
    expect(await inChild(race, { data: filledFile() })).toEqual([LOST, 0, false]);
  });

  test('can still be flushed, if it was cut to what was written', async () => {
    const write = async ({ lib, require }, path) => {
      const mapped = lib.Arena.global().mapFile(path, { mode: 'write' });
      const byteSize = mapped.setText(0, 'short');
      require('node:fs').truncateSync(path, byteSize);
      await mapped.flush();
      mapped.flushSync();
      return mapped.getText(0, byteSize);
    };
    expect(await inChild(write, { data: filledFile() })).toBe('short');
  });

  test.skipIf(isInstrumented)('leaves other faults to those who handled them before', async () => {
    const trap = ({ lib }, path) => {
      lib.Arena.global().mapFile(path, { mode: 'read' });
      // A module with one page of memory, whose function f loads from the address that it is given.
      const hex =
        '0061736d0100000001060160017f017f030201000503010001070501016600000a0901070020002802000b';
      const { f } = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(hex, 'hex')))
        .exports;
      try {
        f(2 ** 20);
      } catch (error) {
        console.log(error.name);
      }
      process.kill(process.pid, 'SIGBUS');
    };
    const { stdout, signal } = await runChild(trap, { data: filledFile() });
    expect([stdout.split('\n')[0], signal]).toEqual(['RuntimeError', 'SIGBUS']);
  });
});
