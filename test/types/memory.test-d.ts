import {
  Arena,
  array,
  chars,
  f64,
  type Infer,
  type InferInput,
  type Layout,
  malloc,
  type MemoryBudget,
  MemoryManager,
  type MemorySegment,
  MemorySegmentPool,
  padding,
  struct,
  timestamp,
  u32,
  u64,
  union,
} from 'offheap-arena';
import { expectTypeOf, test } from 'vitest';

declare const segment: MemorySegment;
const Shape = struct({ id: u64, gap: padding(4), corners: array(struct({ x: f64 }), 2) });

test('a layout says what is read and what may be written', () => {
  expectTypeOf<Infer<typeof Shape>>().toEqualTypeOf<{ id: bigint; corners: { x: number }[] }>();
  expectTypeOf<InferInput<typeof Shape>['id']>().toEqualTypeOf<bigint | number>();
  expectTypeOf(segment.get(timestamp.bigEndian, 0n)).toEqualTypeOf<Date>();
  expectTypeOf(Shape.fields.id).toEqualTypeOf<typeof u64>();
  expectTypeOf(Shape).toExtend<Layout>();
  segment.set(union({ a: u32, b: chars(4) }), 0, { b: 'abcd' });
  // @ts-expect-error A field is missing.
  segment.set(Shape, 0, { id: 1 });
  // @ts-expect-error A timestamp is a Date.
  segment.set(timestamp, 0, Date.now());
});

test('an accessor follows its path, and only one that exists', () => {
  expectTypeOf(Shape.accessor('corners', 1, 'x').get(segment)).toEqualTypeOf<number>();
  expectTypeOf(Shape.accessor().get(segment)).toEqualTypeOf<Infer<typeof Shape>>();
  expectTypeOf((Shape as Layout).accessor('any', 'path').get(segment)).toBeUnknown();
  expectTypeOf(Shape.accessor('id' as string).get(segment)).toBeUnknown();
  // @ts-expect-error There is no such field.
  struct({ x: u32 }).accessor('xx');
  // @ts-expect-error A number has no parts.
  Shape.accessor('id', 0);
  // @ts-expect-error Padding holds no value.
  Shape.accessor('gap');
});

test('only a manager is a budget', () => {
  const memory: MemoryBudget = new MemoryManager({ byteSize: 1 }).child({ byteSize: 1 });
  Arena.ofConfined({ memory });
  // @ts-expect-error It only looks like one.
  Arena.ofConfined({ memory: { byteSize: 1, availableBytes: 1 } });
  // @ts-expect-error It only looks like one.
  new MemorySegmentPool({ segmentSize: 1, maxSize: 1, memory: { byteSize: 1, availableBytes: 1 } });
});

test('withPin is asynchronous only if its function is', () => {
  expectTypeOf(segment.withPin((buffer) => buffer.length)).toEqualTypeOf<number>();
  expectTypeOf(segment.withPin(async (buffer) => buffer.length)).toEqualTypeOf<Promise<number>>();
});

test('arguments that would be dropped do not compile', () => {
  expectTypeOf([1, 2].map(malloc)).toEqualTypeOf<MemorySegment[]>();
  malloc(u32, 100);
  // @ts-expect-error Only a layout has a count.
  malloc(8, 100);
  // @ts-expect-error A view has no range.
  segment.asBuffer(0, 4);
  // @ts-expect-error A segment is posted as its share().
  Arena.attach(segment.share());
});
