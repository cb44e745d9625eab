import { f64, struct, u32, u64 } from 'offheap-arena';
import { bytes, json, type JsonType, nullable, schema, utf8 } from 'offheap-arena/collections';
import { OffHeapArray, OffHeapMap, OffHeapSet } from 'offheap-arena/collections';
import { sort } from 'offheap-arena/data';
import { expectTypeOf, test } from 'vitest';

const User = schema({ id: u32, name: utf8, age: nullable(u32) });
type User = { id: number; name: string; age: number | null };

test('a map infers what it returns, and what it takes', () => {
  const types = { key: u64, value: User };
  const users = new OffHeapMap(types, [[1, { id: 1, name: 'Ada' }]]);
  expectTypeOf(users.get(1n)).toEqualTypeOf<User | undefined>();
  expectTypeOf([...users]).toEqualTypeOf<[bigint, User][]>();
  expectTypeOf(users).toExtend<OffHeapMap<bigint, User>>();
  expectTypeOf(OffHeapMap.attach(users.share(), types)).toEqualTypeOf(users);
  expectTypeOf(OffHeapMap.load('users', { ...types, name: 'users' })).resolves.toEqualTypeOf(users);
  // @ts-expect-error A key of another type.
  users.get('1');
  // @ts-expect-error A field is missing.
  users.set(1, { id: 1 });
  // @ts-expect-error The first entries are checked too.
  new OffHeapMap(types, [['1', { id: 1, name: 'Ada' }]]);
});

test('counters keep their type', () => {
  expectTypeOf(new OffHeapMap({ key: utf8, value: u32 }).increment('a', 2)).toBeNumber();
  expectTypeOf(new OffHeapMap({ key: utf8, value: u64 }).increment('a', 2n)).toBeBigInt();
  // @ts-expect-error A u32 takes no bigint.
  new OffHeapMap({ key: utf8, value: u32 }).increment('a', 2n);
});

test('json is unknown until it is given a type, and is no key', () => {
  expectTypeOf(new OffHeapMap({ key: utf8, value: json }).get('a')).toBeUnknown();
  const value = json as JsonType<string[]>;
  expectTypeOf(new OffHeapMap({ key: utf8, value }).getOrInsert('a', [])).toEqualTypeOf<string[]>();
  // @ts-expect-error json cannot be a key.
  new OffHeapSet({ key: json });
});

test('sets, arrays and extended schemas infer their items', () => {
  expectTypeOf([...new OffHeapSet({ key: bytes }).add(new Uint8Array())]).toEqualTypeOf<Buffer[]>();
  const Point = struct({ x: f64 });
  const points = new OffHeapArray({ value: Point });
  expectTypeOf(points.at(0)).toEqualTypeOf<{ x: number } | undefined>();
  expectTypeOf(sort(points, { schema: Point, by: 'x' }).toArray()).resolves.toEqualTypeOf<
    { x: number }[]
  >();
  const rows = new OffHeapArray({ value: schema({ ...User.fields, x: f64 }) });
  expectTypeOf(rows.pop()?.age).toEqualTypeOf<number | null | undefined>();
});
