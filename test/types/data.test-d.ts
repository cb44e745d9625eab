import { f64, type Infer, type InferInput, type MemorySegment, struct, u32 } from 'offheap-arena';
import { hashJoin, nullable, schema, sort, utf8 } from 'offheap-arena/data';
import { expectTypeOf, test } from 'vitest';

const Order = struct({ id: u32, total: f64 });
const User = schema({ id: u32, name: nullable(utf8) });
type Order = { id: number; total: number };
type User = { id: number; name: string | null };

declare function rowOf<Row>(result: AsyncIterable<Row>): Row;

const orders = { source: [] as Order[], schema: Order, key: 'id' } as const;
const users = { source: [] as User[], schema: User, key: 'id' } as const;

test('a schema says what is read, and lets a nullable field be left out', () => {
  expectTypeOf<Infer<typeof User>>().toEqualTypeOf<User>();
  expectTypeOf({ id: 1 }).toExtend<InferInput<typeof User>>();
  expectTypeOf({ name: 'a' }).not.toExtend<InferInput<typeof User>>();
  const Named = schema({ ...Order.fields, name: utf8 });
  expectTypeOf({} as Infer<typeof Named>).toEqualTypeOf<{
    id: number;
    total: number;
    name: string;
  }>();
  expectTypeOf(Named.fields.name).toEqualTypeOf<typeof utf8>();
});

test('keys are the names of fields', () => {
  const sorted = sort([{ id: 1 }], {
    schema: User,
    by: ['name', { field: 'id', descending: true }],
  });
  expectTypeOf(sorted.toArray()).resolves.toEqualTypeOf<User[]>();
  const by = ['id', { field: 'name', nulls: 'first' }];
  expectTypeOf(sort([], { schema: User, by }).toArray()).resolves.toEqualTypeOf<User[]>();
  // @ts-expect-error There is no such field.
  sort([], { schema: User, by: ['id', { field: 'nmae' }] });
  // @ts-expect-error There is no such field.
  sort([], { schema: User, by: 'nmae' });
  // @ts-expect-error There is no such field.
  hashJoin({ ...orders, key: 'name' }, users);
  // @ts-expect-error The records do not fit the schema.
  sort([{ id: 'a' }], { schema: User, by: 'id' });
});

test("a join's rows follow its type", () => {
  expectTypeOf(rowOf(hashJoin(orders, users))).toEqualTypeOf<[Order, User]>();
  expectTypeOf(rowOf(hashJoin(orders, users, { type: 'left' }))).toEqualTypeOf<
    [Order, User | null]
  >();
  expectTypeOf(rowOf(hashJoin(orders, users, { type: 'full' }))).toEqualTypeOf<
    [Order | null, User | null]
  >();
  expectTypeOf(rowOf(hashJoin(orders, users, { type: 'anti' }))).toEqualTypeOf<Order>();
  expectTypeOf(hashJoin(orders, orders).segments()).toExtend<
    AsyncIterable<[MemorySegment, MemorySegment]>
  >();
});

test('steps carry the type of their rows', () => {
  const totals = hashJoin(orders, users).map(([order]) => order);
  expectTypeOf(sort(totals, { schema: Order, by: 'total' }).toArray()).resolves.toEqualTypeOf<
    Order[]
  >();
  // @ts-expect-error A pair is not a record.
  sort(hashJoin(orders, users), { schema: Order, by: 'id' });
});
