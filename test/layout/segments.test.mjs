import fc from 'fast-check';
import * as lib from 'offheap-arena';
import { afterAll, describe, expect, test } from 'vitest';
import { inChild } from '../support/child.mjs';

const { Arena, array, f32, f64, i64, SegmentAllocator, struct, timestamp, u8, u32 } = lib;

const Point = struct({ id: u32, x: f64 });
const points = [1, 2, 3].map((id) => ({ id, x: id / 2 }));
const x = Point.accessor('x');
const recordsOf = (segment, layout) =>
  Array.from({ length: segment.byteSize / layout.byteSize }, (_, index) =>
    segment.get(layout, index * layout.byteSize),
  );

const arena = Arena.ofConfined();
afterAll(() => arena.close());

describe.each([
  ['a value', f64, 1],
  ['a struct', Point, points[0]],
  ['a long array', array(u8, 200), new Uint8Array(200)],
])('%s', (_, layout, value) => {
  const whole = layout.accessor();
  const reads = [(it, at) => it.get(layout, at * layout.byteSize), (it, at) => whole.get(it, at)];
  const writes = [
    (it, at) => it.set(layout, at * layout.byteSize, value),
    (it, at) => whole.set(it, at, value),
  ];

  test('stays inside its segment', () => {
    const segment = arena.allocate(layout, 4).asSlice(layout.byteSize, 3 * layout.byteSize - 1);
    for (const action of [...reads, ...writes]) {
      action(segment, 1);
      for (const at of [2, -1, 0.001, NaN, Infinity, 2 ** 32, 2 ** 53]) {
        expect(() => action(segment, at)).toThrowCode('OUT_OF_BOUNDS');
      }
    }
  });

  test('is refused by a closed segment, and a write by a read-only one', () => {
    const owner = Arena.ofConfined();
    const segment = owner.allocate(layout);
    for (const read of reads) expect(read(segment.asReadOnly(), 0)).toEqual(read(segment, 0));
    for (const write of writes)
      expect(() => write(segment.asReadOnly(), 0)).toThrowCode('READ_ONLY');
    owner.close();
    for (const action of [...reads, ...writes]) {
      expect(() => action(segment, 0)).toThrowCode('CLOSED');
    }
  });
});

describe('an accessor', () => {
  test('changes one field of one record', () => {
    const segment = arena.allocateFrom(Point, points);
    x.set(segment, 1, 9.5);
    expect([x.get(segment), x.get(segment, 1)]).toEqual([0.5, 9.5]);
    expect(recordsOf(segment, Point)).toEqual(points.with(1, { id: 2, x: 9.5 }));
  });

  test('refuses an index that only lands on a byte by chance', () => {
    const segment = arena.allocate(Point, 3);
    expect(() => x.get(segment, 0.5)).toThrowCode('OUT_OF_BOUNDS');
    expect(() => x.set(segment, -0.5, 1)).toThrowCode('OUT_OF_BOUNDS');
    for (const index of ['1', null, { valueOf: () => 1 }]) {
      expect(() => x.get(segment, index)).toThrowCode('INVALID_ARGUMENT');
    }
  });

  test('takes only real segments', () => {
    const real = arena.allocate(Point);
    for (const fake of [null, Buffer.alloc(16), Object.create(real), new Proxy(real, {})]) {
      expect(() => x.get(fake, 0)).toThrowCode('INVALID_ARGUMENT', /MemorySegment/);
      expect(() => x.set(fake, 0, 1)).toThrowCode('INVALID_ARGUMENT', /MemorySegment/);
      expect(() => Point.accessor().set(fake, 0, points[0])).toThrowCode('INVALID_ARGUMENT');
    }
  });
});

test('segments and allocators take only real layouts', () => {
  const segment = arena.allocate(64);
  for (const fake of [{ ...u8 }, Object.create(u8), new Proxy(u8, {}), 'u8', null]) {
    expect(() => segment.get(fake)).toThrowCode('INVALID_ARGUMENT');
    expect(() => segment.set(fake, 0, 1)).toThrowCode('INVALID_ARGUMENT');
    expect(() => arena.allocate(fake)).toThrowCode('INVALID_ARGUMENT');
    expect(() => arena.allocateFrom(fake, [1])).toThrowCode('INVALID_ARGUMENT');
  }
});

const slicing = (byteSize) => SegmentAllocator.slicing(arena.allocate(byteSize, 64));

describe.each([
  ['an arena', () => arena],
  ['a slicing allocator', () => slicing(2 ** 20)],
  ['a prefix allocator', () => SegmentAllocator.prefix(arena.allocate(2 ** 20, 64))],
  ['a custom allocator', () => SegmentAllocator.of((size, align) => arena.allocate(size, align))],
])('%s', (_, create) => {
  test('allocates records, aligned', () => {
    const allocator = create();
    allocator.allocate(1);
    const segment = allocator.allocate(Point.withByteAlignment(64), 3);
    expect([segment.byteSize, segment.address % 64n]).toEqual([48, 0n]);
    expect(allocator.allocate(Point).byteSize).toBe(16);
    expect(allocator.allocate(Point, 0).byteSize).toBe(0);
    for (const count of [-1, 1.5, NaN, '2', 2 ** 52]) {
      expect(() => allocator.allocate(Point, count)).toThrowCode('INVALID_ARGUMENT');
    }
  });

  test('allocates from arrays, iterables and typed arrays', () => {
    const allocator = create();
    const many = Array.from({ length: 20_001 }, (_, id) => ({ id, x: -id }));
    for (const [layout, values, expected = [...values]] of [
      [Point, points],
      [Point, []],
      [Point, many.values(), many],
      [f64, new Set([1, 2])],
      [f32, Float32Array.of(0, 1, 2, 3).subarray(1, 3)],
      [u32.bigEndian, Uint32Array.of(1, 2)],
      [u32, Uint8Array.of(1, 255)],
      [i64, BigInt64Array.of(-1n)],
      [array(u8, 70_000), [new Uint8Array(70_000).fill(1)], [Array(70_000).fill(1)]],
    ]) {
      const found = recordsOf(allocator.allocateFrom(layout, values), layout);
      expect(JSON.stringify(found, asText)).toBe(JSON.stringify(expected, asText));
    }
  });
});

const asText = (_, value) => (typeof value === 'bigint' ? `${value}n` : value);

describe('a refused allocateFrom', () => {
  function* failing() {
    yield* points;
    throw new Error('no more');
  }

  test.each([
    [Point, [...points, { id: 4 }], /position 3: field 'x'/],
    [Point, [...Array(9000).fill(points[0]), null], /position 9000/],
    [u8, Int16Array.of(1, -1), /position 1/],
    [Point, failing(), /no more/],
    [Point, points[0], /values must be/],
    [u8, 'ab', /values must be/],
    [u8, new DataView(new ArrayBuffer(1)), /values must be/],
    [Point, Array(10_001).fill(points[0]), /160,016 bytes/],
  ])('consumes and changes nothing (%#)', (layout, values, message) => {
    const block = arena.allocate(160_000);
    const allocator = SegmentAllocator.slicing(block);
    expect(() => allocator.allocateFrom(layout, values)).toThrow(message);
    expect(allocator.allocate(160_000).equals(Buffer.alloc(160_000))).toBe(true);
  });

  test('closes the iterator', () => {
    const values = [1, 'two', 3].values();
    let isClosed = false;
    values.return = () => ((isClosed = true), {});
    expect(() => arena.allocateFrom(u8, values)).toThrowCode('INVALID_RECORD');
    expect(isClosed).toBe(true);
  });
});

describe('user code in the middle of a write', () => {
  test('is run once for each value', () => {
    let id = 254;
    const segment = arena.allocate(1);
    segment.set(struct({ id: u8 }), 0, Object.defineProperty({}, 'id', { get: () => ++id }));
    expect([segment.get(u8), id]).toEqual([255, 255]);
  });

  test('may write another record', () => {
    const layout = struct({ first: array(u8, 100), second: array(u8, 100) });
    const filled = (byte) => Array(100).fill(byte);
    const segment = arena.allocate(layout, 2);
    const inner = { first: filled(3), second: filled(4) };
    const outer = {
      first: filled(1),
      get second() {
        segment.set(layout, 200, inner);
        arena.allocateFrom(layout, [inner]);
        return filled(2);
      },
    };
    segment.set(layout, 0, outer);
    expect(recordsOf(segment, layout)).toEqual([{ first: filled(1), second: filled(2) }, inner]);
    expect(arena.allocateFrom(layout, [outer]).equals(segment.asSlice(0, 200))).toBe(true);
  });

  test.each([[[]], [['--disallow-code-generation-from-strings']]])(
    'may close the arena, and harms no later owner of its memory %j',
    async (flags) => {
      const outcomes = await inChild(
        ({ lib: { Arena, array, f64, struct, u8 }, codeOf }) => {
          const results = new Set();
          const writes = [
            (arena, layout, record) => arena.allocate(layout).set(layout, 0, record),
            (arena, layout, record) => layout.accessor().set(arena.allocate(layout), 0, record),
            (arena, layout, record) => arena.allocateFrom(layout, [record]),
            (arena, layout, record) => arena.allocateFrom(layout, new Set([record])),
          ];
          for (const count of [2, 500, 2 ** 22]) {
            const layout = struct({ body: array(u8, count), last: f64 });
            const body = new Uint8Array(count).fill(1);
            for (const write of writes) {
              const [arena, next] = [Arena.ofConfined(), Arena.ofConfined()];
              let reused;
              const record = {
                body,
                get last() {
                  arena.close();
                  reused = next.allocate(layout);
                  return 1;
                },
              };
              results.add(codeOf(() => write(arena, layout, record)));
              results.add(reused.toBuffer().equals(Buffer.alloc(layout.byteSize)));
              next.close();
            }
          }
          return [...results];
        },
        { flags },
      );
      expect(outcomes).toEqual(['ERR_OFFHEAP_CLOSED', true]);
    },
  );
});

describe('a timestamp', () => {
  test('is an i64 of milliseconds, in either byte order', () => {
    const segment = Arena.ofAuto().allocate(8);
    const property = (date, isBig) => {
      const layout = isBig ? timestamp.bigEndian : timestamp;
      segment.set(layout, 0, date);
      expect(segment.getBigInt64(0, !isBig)).toBe(BigInt(date.getTime()));
      expect(segment.get(struct({ at: layout }))).toEqual({ at: date });
    };
    fc.assert(fc.property(fc.date({ noInvalidDate: true }), fc.boolean(), property));
  });

  test.each([new Date(NaN), 0, 0n, '2020-01-01', null, { getTime: () => 0 }])(
    'refuses %o',
    (at) => {
      const store = () => Arena.ofAuto().allocateFrom(struct({ at: timestamp }), [{ at }]);
      expect(store).toThrowCode('INVALID_RECORD', /'at' must be a valid Date/);
    },
  );
});

test('the fields of a struct make another', () => {
  const Point = struct({ x: u8, at: timestamp }).withByteAlignment(16);
  expect(String(struct({ ...Point.fields, y: u8 }))).toBe(
    'struct({ x: u8, at: timestamp, y: u8 })',
  );
  expect(Object.isFrozen(Point.fields)).toBe(true);
});
