import { Arena, f64, i32, type MemorySegment, pointer, struct, u64 } from 'offheap-arena';
import { callback, cString, Library } from 'offheap-arena/ffi';
import { expectTypeOf, test } from 'vitest';

const libc = Library.openLibc();

test('a signature types the arguments and the result', () => {
  const strlen = libc.function('strlen', { parameters: [cString], result: u64 });
  expectTypeOf(strlen('a')).toEqualTypeOf<bigint>();
  expectTypeOf(strlen.async(null)).toEqualTypeOf<Promise<bigint>>();
  const close = libc.function('close', { parameters: [i32], result: i32, errno: true });
  expectTypeOf(close(1)).toEqualTypeOf<{ result: number; errno: number }>();
  expectTypeOf(libc.function('free', { parameters: [pointer] })(null)).toBeVoid();
  // @ts-expect-error A number is not a string.
  strlen(1);
  // @ts-expect-error An argument is missing.
  close();
});

test('a struct that is returned needs an allocator', () => {
  const div = libc.function('div', { parameters: [i32, i32], result: struct({ q: i32, r: i32 }) });
  expectTypeOf(div(Arena.global(), 7, 2)).toEqualTypeOf<MemorySegment>();
  // @ts-expect-error The allocator is missing.
  div(7, 2);
});

test("a callback's parameters are inferred", () => {
  callback(Arena.global(), { parameters: [pointer, f64], result: i32 }, (segment, number) => {
    expectTypeOf([segment, number] as const).toEqualTypeOf<readonly [MemorySegment, number]>();
    return 0;
  });
  // @ts-expect-error It must return a number.
  callback(Arena.global(), { result: i32 }, () => 'a');
});
