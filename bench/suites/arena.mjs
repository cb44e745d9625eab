// Arenas against Buffer and @thi.ng/malloc: allocation, first touch and checked access.
import { MemPool } from '@thi.ng/malloc';
import { lib, race, reportSlowDown, reportSpeedUp } from '../harness.mjs';

const { Arena, MemorySegment } = lib;

/**
 * @param {number} byteSize
 * @param {number} rounds
 */
function raceSmallAllocations(byteSize, rounds) {
  const heap = new MemPool({ size: 2 ** 20 });
  const heapBytes = new Uint8Array(heap.buf);
  // Each contender keeps its hundred results, as a program would, so none can be optimized away.
  /** @param {(size: number) => Buffer} allocate */
  const withBuffers = (allocate) => () => {
    let sum = 0;
    for (let round = 0; round < rounds; round++) {
      const kept = new Array(100);
      for (let i = 0; i < 100; i++) (kept[i] = allocate(byteSize))[0] = i;
      sum += kept[round % 100][0];
    }
    return sum;
  };
  return race({
    ours() {
      let sum = 0;
      for (let round = 0; round < rounds; round++) {
        const arena = Arena.ofConfined();
        const kept = new Array(100);
        for (let i = 0; i < 100; i++) (kept[i] = arena.allocate(byteSize)).setUint8(0, i);
        sum += kept[round % 100].getUint8(0);
        arena.close();
      }
      return sum;
    },
    'Buffer.alloc': withBuffers(Buffer.alloc),
    'Buffer.allocUnsafe': withBuffers(Buffer.allocUnsafe),
    '@thi.ng/malloc calloc'() {
      let sum = 0;
      for (let round = 0; round < rounds; round++) {
        const kept = new Array(100);
        for (let i = 0; i < 100; i++) heapBytes[(kept[i] = heap.calloc(byteSize))] = i;
        sum += heapBytes[kept[round % 100]];
        heap.freeAll();
      }
      return sum;
    },
  });
}

for (const { size, byteSize, operations, atLeast } of [
  { size: '4 KiB', byteSize: 4096, operations: 1000, atLeast: 10 },
  { size: '64 B', byteSize: 64, operations: 10_000, atLeast: 2.5 },
]) {
  const times = await raceSmallAllocations(byteSize, operations);
  const work = `Open, allocate and touch 100 x ${size}, close`;
  reportSpeedUp(work, times, { peer: 'Buffer.alloc', atLeast, operations });
  reportSpeedUp(work, times, { peer: '@thi.ng/malloc calloc', operations });
}

{
  const byteSize = 512 * 2 ** 20;
  const contenders = {
    ours() {
      const arena = Arena.ofConfined();
      const segment = arena.allocate(byteSize);
      for (let at = 0; at < byteSize; at += 4096) segment.setUint8(at, 1);
      const digest = segment.getUint16(byteSize - 4096);
      arena.close();
      return digest;
    },
    'Buffer.alloc'() {
      const buffer = Buffer.alloc(byteSize);
      for (let at = 0; at < byteSize; at += 4096) buffer[at] = 1;
      return buffer.readUInt16LE(byteSize - 4096);
    },
  };
  const times = await race(contenders, { rounds: 5, warmUps: 2 });
  reportSpeedUp('Allocate 512 MiB and touch each page', times, { peer: 'Buffer.alloc' });
}

{
  const count = 2 ** 15;
  const passes = 100;
  const buffer = Buffer.alloc(8 * count);
  for (let i = 0; i < count; i++) buffer.writeDoubleLE(i, 8 * i);
  const view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
  const arenas = [Arena.ofConfined(), Arena.ofShared(), Arena.ofAuto(), Arena.global()];
  const segments = arenas.map((arena) => arena.allocate(8 * count).copyFrom(buffer));
  segments[1] = MemorySegment.attach(segments[1].share());

  /** @param {import('offheap-arena').MemorySegment} segment */
  const scanSegment = (segment) => {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += segment.getFloat64(8 * i);
    return sum;
  };
  /** @param {Buffer} source */
  const scanBuffer = (source) => {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += source.readDoubleLE(8 * i);
    return sum;
  };
  /** @param {DataView} source */
  const scanView = (source) => {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += source.getFloat64(8 * i, true);
    return sum;
  };
  /** @param {(pass: number) => number} scan */
  const repeat = (scan) => () => Array.from({ length: passes }, (_, pass) => scan(pass));
  const times = await race({
    ours: repeat((pass) => scanSegment(segments[pass % 4])),
    'Buffer.readDoubleLE': repeat(() => scanBuffer(buffer)),
    DataView: repeat(() => scanView(view)),
  });
  reportSpeedUp('Checked getFloat64 scan, over all four kinds of arena', times, {
    peer: 'Buffer.readDoubleLE',
    atLeast: 3,
    operations: passes * count,
  });
  reportSlowDown('The same scan', times, {
    peer: 'DataView',
    atMost: 1.4,
    operations: passes * count,
  });
}
