import { Arena, MemoryManager, MemorySegment, SegmentAllocator, u32 } from 'offheap-arena';
import { expect, test } from 'vitest';

const arena = Arena.ofAuto();

test('slicing refuses what does not fit, and consumes nothing for it', () => {
  const backing = arena.allocate(10);
  const slicing = SegmentAllocator.slicing(backing);
  expect(() => slicing.allocate(12)).toThrowCode('OUT_OF_BOUNDS');
  const offsets = [5, 5, 0].map((size) => slicing.allocate(size).address - backing.address);
  expect(offsets).toEqual([0n, 5n, 10n]);
  expect(() => slicing.allocate(1)).toThrowCode('OUT_OF_BOUNDS');
});

test('slicing aligns the address, not the offset', () => {
  const backing = arena.allocate(64, 8);
  const offsetsFrom = (start) => {
    const slicing = SegmentAllocator.slicing(backing.asSlice(start));
    return [1, 4, 8].map((size) => Number(slicing.allocate(size, size).address - backing.address));
  };
  expect(offsetsFrom(0)).toEqual([0, 4, 8]);
  expect(offsetsFrom(5)).toEqual([5, 8, 16]);
});

test('prefix always lands at 0, and does not wipe', () => {
  const backing = arena.allocate(16).fill(9);
  const prefix = SegmentAllocator.prefix(backing);
  for (const size of [4, 16, 0]) expect(prefix.allocate(size, 8).address).toBe(backing.address);
  expect(prefix.allocate(1).getUint8(0)).toBe(9);
  expect(() => prefix.allocate(17)).toThrowCode('OUT_OF_BOUNDS');
  const crooked = SegmentAllocator.prefix(backing.asSlice(1));
  expect(() => crooked.allocate(4, 4)).toThrowCode('INVALID_ARGUMENT');
});

test.each(['slicing', 'prefix'])('%s shares the lifetime of a writable segment', (kind) => {
  const owner = Arena.ofConfined();
  const backing = owner.allocate(16);
  const allocator = SegmentAllocator[kind](backing);
  const segment = allocator.allocateString('hi');
  expect(backing.getString()).toBe('hi');
  expect(() => allocator.allocate(-1)).toThrowCode('INVALID_ARGUMENT');
  expect(() => SegmentAllocator[kind](backing.asReadOnly())).toThrowCode('READ_ONLY');
  expect(() => SegmentAllocator[kind](Buffer.alloc(8))).toThrowCode('INVALID_ARGUMENT');
  owner.close();
  expect(segment.isAlive).toBe(false);
  expect(() => allocator.allocate(1)).toThrowCode('CLOSED');
  expect(() => SegmentAllocator[kind](backing)).toThrowCode('CLOSED');
});

test('a custom allocator gets checked requests, and its results are checked', () => {
  const requests = [];
  const generous = SegmentAllocator.of((byteSize, byteAlignment) => {
    requests.push([byteSize, byteAlignment]);
    return arena.allocate(byteSize + 10, byteAlignment);
  });
  expect(generous.allocate(3, 16).byteSize).toBe(3);
  expect(generous.allocateString('ab', 'utf16le').getString(0, 'utf16le')).toBe('ab');
  expect(() => generous.allocate(1.5)).toThrowCode('INVALID_ARGUMENT');
  expect(requests).toEqual([
    [3, 16],
    [6, 2],
  ]);

  const results = [undefined, MemorySegment.NULL, arena.allocate(16).asSlice(1)];
  for (const result of results) {
    expect(() => SegmentAllocator.of(() => result).allocate(8, 8)).toThrowCode('INVALID_ARGUMENT');
  }
  expect(() => SegmentAllocator.of('f')).toThrowCode('INVALID_ARGUMENT');
});

test('allocateFrom stops reading once its result cannot fit', () => {
  const endless = () => ({ [Symbol.iterator]: () => ({ next: () => ({ value: 1 }) }) });
  const from = (allocator) => () => allocator.allocateFrom(u32, endless());
  const limited = Arena.ofAuto({ byteLimit: 100_000 });
  expect(from(limited)).toThrowCode('LIMIT');
  expect(from(Arena.ofAuto({ memory: new MemoryManager({ byteSize: 2 ** 20 }) }))).toThrowCode(
    'LIMIT',
  );
  const backing = limited.allocate(100_000);
  for (const kind of ['slicing', 'prefix']) {
    expect(from(SegmentAllocator[kind](backing))).toThrowCode('OUT_OF_BOUNDS');
  }
  limited.close();
  expect(from(limited)).toThrowCode('CLOSED');
});
