import Keyv from 'keyv';
import { u32, u64 } from 'offheap-arena';
import {
  bytes,
  type CacheHandle,
  json,
  type JsonType,
  OffHeapCache,
  schema,
  utf8,
} from 'offheap-arena/collections';
import { expectTypeOf, test } from 'vitest';

const byteLimit = 2 ** 20;
const User = schema({ id: u32, name: utf8 });
type User = { id: number; name: string };

test('keys and values are inferred from their types', () => {
  const users = new OffHeapCache({ key: utf8, value: User, byteLimit });
  expectTypeOf(users.get('ada')).toEqualTypeOf<User | undefined>();
  expectTypeOf([...users]).toEqualTypeOf<[string, User][]>();
  // @ts-expect-error A field is missing.
  users.set('ada', { id: 1 });
  // @ts-expect-error The key is not a string.
  users.get(1);
  // @ts-expect-error json cannot be a key.
  new OffHeapCache({ key: json, value: utf8, byteLimit });
});

test('open and attach infer them too', () => {
  const files = OffHeapCache.open('path', { key: u64, value: bytes, byteLimit });
  files.set(1, new Uint8Array(1));
  expectTypeOf([...files.keys()]).toEqualTypeOf<bigint[]>();
  // @ts-expect-error A file needs a limit.
  OffHeapCache.open('path', { key: utf8, value: utf8 });
  const users = OffHeapCache.attach({} as CacheHandle, { key: u32, value: json as JsonType<User> });
  expectTypeOf(users.get(1)).toEqualTypeOf<User | undefined>();
});

test('fetch may give undefined only if the load does', async () => {
  const names = new OffHeapCache({ key: u32, value: utf8, byteLimit });
  expectTypeOf(await names.fetch(1, (id) => `${id + 1}`)).toEqualTypeOf<string>();
  const find = (id: number) => Promise.resolve(id > 0 ? 'name' : undefined);
  expectTypeOf(await names.fetch(1, find)).toEqualTypeOf<string | undefined>();
  // @ts-expect-error The load returns another type.
  await names.fetch(1, () => 5);
});

test('increment returns the kind of number that is stored', () => {
  const large = new OffHeapCache({ key: utf8, value: u64, byteLimit });
  expectTypeOf(large.increment('a', 1n)).toEqualTypeOf<bigint>();
  const mixed = new OffHeapCache({ key: utf8, value: json, byteLimit });
  expectTypeOf(mixed.increment('a')).toEqualTypeOf<number>();
  // @ts-expect-error Only a 64-bit counter takes a bigint.
  mixed.increment('a', 1n);
  new Keyv({ store: mixed });
});
