import { constants } from 'node:os';
import fc from 'fast-check';
import * as lib from 'offheap-arena';
import { cString, functionAt, Library, pointerTo } from 'offheap-arena/ffi';
import { describe, expect, test } from 'vitest';
import { inChild } from '../support/child.mjs';
import { canCompile, compileLibrary, libc, openCompiled, testArena } from './support.mjs';

const { Arena, array, f32, f64, i32, i64, MemorySegment, pointer, struct, u64, u8 } = lib;
const strlen = libc.function('strlen', { parameters: [pointer], result: u64 });
const abs = libc.function('abs', { parameters: [i32], result: i32 });
const Div = struct({ quot: i32, rem: i32 });
const div = libc.function('div', { parameters: [i32, i32], result: Div });

test('strlen takes a segment, a slice or a string', async () => {
  const text = testArena().allocateString('yen ¥');
  const ofString = libc.function('strlen', { parameters: [cString], result: u64 });
  expect([strlen(text), strlen(text.asSlice(4).asReadOnly()), ofString('🌈')]).toEqual([
    6n,
    2n,
    4n,
  ]);
  expect([await strlen.async(text), await ofString.async('ab')]).toEqual([6n, 2n]);
  expect(strlen(MemorySegment.wrap(Buffer.from('abc\0')))).toBe(3n);
});

test("div's struct lands in the caller's allocator", async () => {
  const scratch = testArena().allocate(Div);
  const result = div(lib.SegmentAllocator.prefix(scratch), -17, 5);
  expect([result.address, scratch.get(Div)]).toEqual([scratch.address, { quot: -3, rem: -2 }]);
  expect((await div.async(testArena(), 9, 2)).get(Div)).toEqual({ quot: 4, rem: 1 });
  expect(() => div(-17, 5)).toThrowCode('INVALID_ARGUMENT', /allocator/);
  expect(() => div(scratch, -17, 5)).toThrowCode('INVALID_ARGUMENT', /allocator/);
});

test.runIf(canCompile)(
  'snprintf takes variadic arguments, promoted as C promotes them',
  async () => {
    const variadic = [lib.i8, f32, cString, i64];
    const parameters = [pointer, u64, cString];
    const snprintf = libc.function('snprintf', { parameters, variadic, result: i32 });
    const out = testArena().allocate(64);
    const values = [out, 64, '%d %.2f %s %lld', -7, 1.5, 'é', 2n ** 62n];
    expect([snprintf(...values), out.getString()]).toEqual([30, '-7 1.50 é 4611686018427387904']);
    await expect(snprintf.async(...values)).rejects.toThrowCode('UNSUPPORTED');
  },
);

test('a returned pointer has no bytes, unless its target is stated', () => {
  const arena = Arena.ofConfined();
  const text = arena.allocateString('abc').asReadOnly();
  const strchr = (result) => libc.function('strchr', { parameters: [pointer, i32], result });
  const [bare, sized] = [pointer, pointerTo(array(u8, 2))].map((it) => strchr(it)(text, 98));
  expect([bare.address, bare.byteSize]).toEqual([text.address + 1n, 0]);
  expect([[...sized.toBuffer()], sized.isReadOnly]).toEqual([[98, 99], true]);
  expect([strchr(cString)(text, 98), strchr(cString)(text, 1)]).toEqual(['bc', null]);
  expect(strchr(pointerTo(u8))(text, 1)).toBe(MemorySegment.NULL);
  arena.close();
  expect(sized.isAlive).toBe(false);

  const block = libc.function('calloc', { parameters: [u64, u64], result: pointerTo(Div) })(1, 8);
  expect(block.get(Div)).toEqual({ quot: 0, rem: 0 });
  libc.function('free', { parameters: [pointer] })(block);
});

test.runIf(canCompile)('errno comes with the result', async () => {
  const close = libc.function('close', { parameters: [i32], result: i32, errno: true });
  const expected = { result: -1, errno: constants.errno.EBADF };
  expect([close(-1), await close.async(-1)]).toEqual([expected, expected]);
});

test('arguments that do not fit are refused by position', async () => {
  for (const values of [[], [1, 2], ['1'], [2 ** 31], [0.5], [1n]]) {
    expect(() => abs(...values)).toThrowCode('INVALID_ARGUMENT', /abs/);
    await expect(abs.async(...values)).rejects.toThrowCode('INVALID_ARGUMENT');
  }
  for (const value of ['text', Buffer.alloc(1), 8, -1n, undefined]) {
    expect(() => strlen(value)).toThrowCode('INVALID_ARGUMENT', /Argument 1 of strlen/);
  }
  const atoi = libc.function('atoi', { parameters: [cString], result: i32 });
  expect(() => atoi('1\u00002')).toThrowCode('INVALID_ARGUMENT');
  const sized = libc.function('strlen', { parameters: [pointerTo(Div)], result: u64 });
  expect(() => sized(testArena().allocate(7))).toThrowCode('OUT_OF_BOUNDS');
  const wrapped = MemorySegment.wrap(Buffer.alloc(1));
  await expect(strlen.async(wrapped)).rejects.toThrowCode('UNSUPPORTED');
});

test('a signature is checked when it is described', () => {
  const types = ['int', array(u8, 2), lib.chars(4), i32.bigEndian, lib.padding(1)];
  const bad = [undefined, { params: [] }, { parameters: i32 }, { variadic: [i32] }];
  for (const signature of [...bad, ...types.map((result) => ({ result }))]) {
    expect(() => libc.function('abs', signature)).toThrowCode('INVALID_ARGUMENT');
  }
  const huge = struct({ bytes: array(u8, 2 ** 20) });
  expect(() => libc.function('abs', { parameters: [huge] })).toThrowCode('UNSUPPORTED');
});

test('a missing library, symbol or koffi is named', async () => {
  expect(() => Library.open('no-such.so')).toThrowCode('INVALID_ARGUMENT', /no-such\.so/);
  expect(() => libc.function('no_such', {})).toThrowCode('INVALID_ARGUMENT', /no_such/);
  expect([libc.has('no_such'), libc.has('abs')]).toEqual([false, true]);
  const message = await inChild(({ require }) => {
    const Module = require('node:module');
    const resolve = Module._resolveFilename;
    Module._resolveFilename = (name, ...rest) =>
      resolve(name === 'koffi' ? 'absent' : name, ...rest);
    try {
      return require('offheap-arena/ffi');
    } catch (error) {
      return `${error.code}: ${error.message}`;
    }
  });
  expect(message).toMatch(/^ERR_OFFHEAP_UNSUPPORTED.*npm install koffi/);
});

test('calls work without code generation', async () => {
  const call = ({ lib: { i32 }, require, codeOf }) => {
    const libc = require('offheap-arena/ffi').Library.openLibc();
    const abs = libc.function('abs', { parameters: [i32], result: i32 });
    return [abs(-3), codeOf(() => abs('3'))];
  };
  const flags = ['--disallow-code-generation-from-strings'];
  expect(await inChild(call, { flags })).toEqual([3, 'ERR_OFFHEAP_INVALID_ARGUMENT']);
});

describe.runIf(canCompile)('with a compiled library', () => {
  const C_TYPES = {
    ...{ i8: 'int8_t', u16: 'uint16_t', i32: 'int32_t', u64: 'uint64_t' },
    ...{ f32: 'float', f64: 'double' },
  };

  test('values cross at their limits', () => {
    const limits = {
      i8: -128,
      u16: 65_535,
      i32: -(2 ** 31),
      u64: 2n ** 64n - 1n,
      f32: -0,
      f64: NaN,
    };
    const source = Object.entries(C_TYPES).map(
      ([name, type]) => `${type} same_${name}(${type} x) { return x; }`,
    );
    const library = openCompiled(source.join('\n'));
    for (const [name, value] of Object.entries(limits)) {
      const signature = { parameters: [lib[name]], result: lib[name] };
      expect(library.function(`same_${name}`, signature)(value)).toBe(value);
    }
  });

  test('random structs and unions cross by value as the C compiler passes them', () => {
    const member = fc.tuple(
      fc.constantFrom(...Object.keys(C_TYPES), 'f32', 'f64'),
      fc.constantFrom(1, 1, 1, 2, 3),
    );
    const kind = fc.constantFrom('struct', 'struct', 'struct', 'union');
    const cases = fc.sample(fc.tuple(kind, fc.array(member, { minLength: 1, maxLength: 4 })), 150);
    const source = cases.map(([kind, members], n) => {
      const fields = members.map(([type, count], i) => `${C_TYPES[type]} m${i}[${count}];`);
      return `typedef ${kind} { ${fields.join(' ')} } T${n};
        T${n} trade${n}(int32_t a, double b, T${n} given, T${n}* other, float c) {
          T${n} taken = *other;
          if (a == 1 && b == 2 && c == 3) *other = given;
          return taken;
        }`;
    });
    const library = openCompiled(source.join('\n'));
    const arena = testArena();
    cases.forEach(([kind, members], n) => {
      const fields = members.map(([type, count], i) => [`m${i}`, array(lib[type], count)]);
      const layout = lib[kind](Object.fromEntries(fields));
      const parameters = [i32, f64, layout, pointerTo(layout), f32];
      const trade = library.function(`trade${n}`, { parameters, result: layout });
      const [given, other] = [1, 65].map((first) => {
        const bytes = Uint8Array.from({ length: layout.byteSize }, (_, at) => first + (at % 50));
        return arena.allocate(layout).copyFrom(bytes);
      });
      const expected = [other.get(layout), given.get(layout)];
      const taken = trade(arena, 1, 2, given, other, 3);
      expect([taken.get(layout), other.get(layout)], String(layout)).toEqual(expected);
    });
  });

  test('nothing closed reaches C', async () => {
    const library = openCompiled(`
      int32_t calls;
      typedef struct { int32_t a, b; } Pair;
      Pair touch(void* p, Pair q) { calls++; return q; }`);
    const signature = { parameters: [pointer, Div], result: Div };
    const touch = functionAt(library.symbol('touch'), signature);
    const calls = library.symbol('calls', i32);
    const [live, closed, doomed] = [testArena(), testArena(), testArena()];
    const [good, dead] = [live.allocate(8), closed.allocate(8)];
    closed.close();
    const closing = lib.SegmentAllocator.of((size) => (doomed.close(), live.allocate(size)));
    expect(() => touch(closing, doomed.allocate(8), good)).toThrowCode('CLOSED');
    for (const values of [
      [live, dead, good],
      [live, good, dead],
      [closed, good, good],
    ]) {
      expect(() => touch(...values)).toThrowCode('CLOSED');
      await expect(touch.async(...values)).rejects.toThrowCode('CLOSED');
    }
    touch(live, null, good);
    expect(calls.get(i32)).toBe(1);
    library.close();
    expect(() => touch(live, good, good)).toThrowCode('CLOSED', /library/);
    expect([calls.isAlive, library.isAlive]).toEqual([false, false]);
    expect(() => functionAt(good, signature)).toThrowCode('INVALID_ARGUMENT');
  });

  test('an asynchronous call pins its segments and its library', async () => {
    const path = compileLibrary(`int32_t read_late(volatile int32_t* gate, int32_t* value) {
      while (!*gate);
      return *value;
    }`);
    const readLate = async ({ lib: { Arena, i32, pointer, memoryUsage }, require }, path) => {
      const library = require('offheap-arena/ffi').Library.open(path);
      const read = library.function('read_late', { parameters: [pointer, pointer], result: i32 });
      const [gates, arena] = [Arena.ofConfined(), Arena.ofConfined()];
      const gate = gates.allocate(4);
      const value = arena.allocate(2 ** 22).fill(1);
      const reads = Array.from({ length: 300 }, () => read.async(gate, value));
      arena.close();
      library.close();
      gate.setInt32(0, 1);
      gates.close();
      return [[...new Set(await Promise.all(reads))], memoryUsage().liveBytes];
    };
    expect(await inChild(readLate, { data: path })).toEqual([[0x01010101], 0]);
  });
});

test('a pointer that C derives from a returned pointer dies with the first segment', () => {
  const arena = Arena.ofConfined();
  const strchr = libc.function('strchr', { parameters: [pointer, i32], result: pointerTo(u8) });
  const semicolon = strchr(strchr(arena.allocateString('a,b;c'), 44), 59);
  expect(semicolon.get(u8)).toBe(59);
  arena.close();
  expect(semicolon.isAlive).toBe(false);
});
