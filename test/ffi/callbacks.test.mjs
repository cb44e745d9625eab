import { AsyncLocalStorage } from 'node:async_hooks';
import fc from 'fast-check';
import { Arena, f64, i32, pointer, struct, u64 } from 'offheap-arena';
import { callback, cString, functionAt, pointerTo } from 'offheap-arena/ffi';
import { expect, test } from 'vitest';
import { inChild } from '../support/child.mjs';
import { canCompile, compileLibrary, libc, testArena } from './support.mjs';

const qsort = libc.function('qsort', { parameters: [pointer, u64, u64, pointer] });
const COMPARE = { parameters: [pointerTo(i32), pointerTo(i32)], result: i32 };
const ascending = (a, b) => Math.sign(a.get(i32) - b.get(i32));

test('qsort with a JavaScript comparator agrees with sort', async () => {
  const arena = testArena();
  const compare = callback(arena, COMPARE, ascending);
  const property = async (values, call) => {
    const segment = arena.allocateFrom(i32, values);
    await call(segment, values.length, 4, compare);
    expect(segment.equals(values.toSorted())).toBe(true);
  };
  const call = fc.constantFrom(qsort, qsort.async);
  await fc.assert(fc.asyncProperty(fc.int32Array({ maxLength: 50 }), call, property), {
    numRuns: 40,
  });
});

test('what a callback throws, or a wrong result, is thrown by the call into C', async () => {
  const arena = testArena();
  const sortWith = (call, action) =>
    call(arena.allocateFrom(i32, [3, 1, 2]), 3, 4, callback(arena, COMPARE, action));
  const fail = () => {
    throw new Error('no order');
  };
  expect(() => sortWith(qsort, fail)).toThrow('no order');
  await expect(sortWith(qsort.async, fail)).rejects.toThrow('no order');
  expect(() => sortWith(qsort, () => 'less')).toThrowCode('INVALID_ARGUMENT', /result/);
});

test('values, strings and structs cross both ways', () => {
  const arena = testArena();
  const Point = struct({ id: i32, x: f64 });
  const signature = { parameters: [Point, cString, u64], result: Point };
  const action = (point, text, big) =>
    arena.allocateFrom(Point, [{ id: point.get(Point).id + text.length, x: Number(big) }]);
  const call = functionAt(callback(arena, signature, action), signature);
  const result = call(arena, arena.allocateFrom(Point, [{ id: 1, x: 0 }]), 'four', 7);
  expect(result.get(Point)).toEqual({ id: 5, x: 7 });
});

test("a segment of C's own memory dies when the callback returns", () => {
  const arena = testArena();
  const seen = [];
  const keep = callback(arena, { parameters: [pointerTo(i32)] }, (it) =>
    seen.push(it, it.get(i32)),
  );
  functionAt(keep, { parameters: [pointer] })(arena.allocateFrom(i32, [9]).address);
  expect([seen[0].isAlive, seen[1]]).toEqual([false, 9]);
});

test('a callback lives as long as its arena', () => {
  const arena = Arena.ofConfined();
  const compare = callback(arena, COMPARE, ascending);
  const { address } = compare;
  const values = testArena().allocateFrom(i32, [2, 1]);
  arena.close();
  for (const late of [compare, address])
    expect(() => qsort(values, 2, 4, late)).toThrowCode('CLOSED');
  expect(() => callback(arena, COMPARE, ascending)).toThrowCode('CLOSED');
  expect(() => callback({}, COMPARE, ascending)).toThrowCode('INVALID_ARGUMENT');
  expect(() => callback(testArena(), { result: cString }, () => '')).toThrowCode(
    'INVALID_ARGUMENT',
  );
});

test('a callback may close the arena that C is working in', async () => {
  const result = await inChild(
    ({ lib: { Arena, i32, pointer, u64, memoryUsage }, require, codeOf }) => {
      const { callback, Library } = require('offheap-arena/ffi');
      const qsort = Library.openLibc().function('qsort', {
        parameters: [pointer, u64, u64, pointer],
      });
      const arena = Arena.ofConfined();
      const compare = callback(arena, { result: i32 }, () => (arena.close(), 1));
      return [
        codeOf(() => qsort(arena.allocate(2 ** 22), 1024, 4096, compare)),
        memoryUsage().liveBytes,
      ];
    },
  );
  expect(result).toEqual(['ERR_OFFHEAP_CLOSED', 0]);
});

test('entry points run out with an error, and come back at close or collection', async () => {
  const result = await inChild(async ({ lib: { Arena }, require, codeOf, collectUntil }) => {
    const { callback } = require('offheap-arena/ffi');
    const fill = (arena) => {
      for (let count = 0; ; count++) {
        const code = codeOf(() => callback(arena, {}, () => arena.isAlive));
        if (code) return [code, count > 7000];
      }
    };
    const first = Arena.ofConfined();
    const outcomes = [fill(first)];
    first.close();
    outcomes.push(fill(Arena.ofAuto()));
    await collectUntil(() => !codeOf(() => callback(Arena.global(), {}, () => {})));
    return outcomes;
  });
  expect(result).toEqual(Array(2).fill(['ERR_OFFHEAP_LIMIT', true]));
});

test.runIf(canCompile)('C may keep a callback, and call it from a thread of its own', async () => {
  const path = compileLibrary(`#include <pthread.h>
    static int32_t (*kept)(int32_t);
    static void* run(void* value) { *(int32_t*)value = kept(20); return 0; }
    void keep(int32_t (*f)(int32_t)) { kept = f; }
    int32_t call(int32_t x) { return kept(x); }
    int32_t call_on_thread(void) {
      int32_t value;
      pthread_t thread;
      pthread_create(&thread, 0, run, &value);
      pthread_join(thread, 0);
      return value;
    }`);
  const use = async ({ lib: { Arena, i32, pointer }, require, codeOf, sleep }, path) => {
    const { callback, Library } = require('offheap-arena/ffi');
    const library = Library.open(path);
    const signature = { parameters: [i32], result: i32 };
    const arena = Arena.ofConfined();
    library.function('keep', { parameters: [pointer] })(callback(arena, signature, (x) => x + 1));
    await sleep(1).then(globalThis.gc);
    const call = library.function('call', signature);
    const results = [call(1), await library.function('call_on_thread', { result: i32 }).async()];
    arena.close();
    return [...results, codeOf(() => call(1))];
  };
  expect(await inChild(use, { data: path })).toEqual([2, 21, 'ERR_OFFHEAP_CLOSED']);
});

test("C's own memory in a callback is refused to an asynchronous call", async () => {
  const arena = testArena();
  const strlen = libc.function('strlen', { parameters: [pointer], result: u64 });
  let late;
  const start = callback(arena, { parameters: [pointerTo(i32)] }, (it) => {
    late = strlen.async(it);
  });
  functionAt(start, { parameters: [pointer] })(arena.allocate(4).address);
  await expect(late).rejects.toMatchObject({ code: 'ERR_OFFHEAP_UNSUPPORTED' });
});

test('a callback runs in the context that made it, whoever calls it', async () => {
  const storage = new AsyncLocalStorage();
  const arena = testArena();
  const seen = [];
  for (const maker of ['first', 'second']) {
    const compare = storage.run(maker, () =>
      callback(arena, COMPARE, () => seen.push(storage.getStore())),
    );
    for (const call of [qsort, qsort.async]) {
      await storage.run('caller', () => call(arena.allocate(8), 2, 4, compare));
      // How often qsort compares is up to it.
      expect(new Set(seen.splice(0))).toEqual(new Set([maker]));
    }
  }
});

test("a callback works in a worker's exit listeners, however it ends", async () => {
  const result = await inChild(async ({ startWorker, require }) => {
    const work = ({ lib: { Arena, i32 }, require, codeOf }, { answers, ending }) => {
      const { callback, functionAt } = require('offheap-arena/ffi');
      const signature = { result: i32 };
      const call = functionAt(
        callback(Arena.global(), signature, () => 7),
        signature,
      );
      process.on('exit', () => (answers[0] = call()));
      process.once('exit', async () => {
        answers[1] = call();
        await null;
        answers[2] = Number(![undefined, 'ERR_OFFHEAP_CLOSED'].includes(codeOf(call)));
      });
      if (ending === 'exit at once') process.exit();
      setImmediate(() => {
        if (ending === 'exit') process.exit();
        if (ending === 'throw') throw new Error('uncaught');
      });
    };
    const { stats } = require('koffi');
    const results = [];
    for (const ending of ['return', 'exit', 'throw', 'exit at once']) {
      const answers = new Int32Array(new SharedArrayBuffer(12));
      const worker = startWorker(work, { answers, ending }).on('error', () => {});
      await new Promise((resolve) => worker.on('exit', resolve));
      results.push([...answers, ending === 'exit at once' ? 0 : stats().callbacks]);
    }
    return results;
  });
  expect(result).toEqual(Array(4).fill([7, 7, 0, 0]));
});

test.runIf(canCompile).each([
  ['', false],
  [', after the program has used koffi itself', true],
])('C has a large stack, and hundreds of its threads can wait%s', async (_, usesKoffi) => {
  const path = compileLibrary(`#include <pthread.h>
    int32_t deep(int32_t x) {
      volatile char frame[3 << 20];
      for (int i = sizeof frame - 1; i >= 0; i -= 512) frame[i] = x;
      return frame[511];
    }
    static void* run(void* f) { ((void (*)(void))f)(); return 0; }
    void crowd(void (*f)(void)) {
      pthread_t threads[300];
      for (int i = 0; i < 300; i++) pthread_create(&threads[i], 0, run, f);
      for (int i = 0; i < 300; i++) pthread_join(threads[i], 0);
    }`);
  const use = async ({ lib: { Arena, i32, pointer }, require, assert }, { path, usesKoffi }) => {
    const koffi = require('koffi');
    if (usesKoffi) koffi.load(path);
    process.on('warning', assert.ifError);
    const { callback, Library } = require('offheap-arena/ffi');
    assert.equal(require('koffi'), koffi);
    const library = Library.open(path);
    const deep = library.function('deep', { parameters: [i32], result: i32 });
    let calls = 0;
    const count = callback(Arena.global(), {}, () => void calls++);
    const crowd = library.function('crowd', { parameters: [pointer] }).async(count);
    // While the event loop stands still, every thread that arrives has to wait.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
    await crowd;
    return [deep(3), await deep.async(4), calls];
  };
  expect(await inChild(use, { data: { path, usesKoffi } })).toEqual([3, 4, 300]);
});
