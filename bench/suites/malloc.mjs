// The C allocator against Buffer and @thi.ng/malloc.
import { MemPool } from '@thi.ng/malloc';
import { lib, race, reportSlowDown, reportSpeedUp, touchEach } from '../harness.mjs';

const { free, malloc } = lib;
const operations = 100_000;
const heap = new MemPool({ size: 2 ** 20 });
const heapBytes = new Uint8Array(heap.buf);

const times = await race({
  ours() {
    let sum = 0;
    for (let i = 0; i < operations; i++) {
      const segment = malloc(4096);
      segment.setUint8(0, i);
      sum += segment.getUint8(0);
      free(segment);
    }
    return sum;
  },
  'Buffer.allocUnsafe': () => touchEach(operations, Buffer.allocUnsafe, 4096),
  '@thi.ng/malloc'() {
    let sum = 0;
    for (let i = 0; i < operations; i++) {
      const address = heap.malloc(4096);
      heapBytes[address] = i;
      sum += heapBytes[address];
      heap.free(address);
    }
    return sum;
  },
});
const work = 'malloc and free of 4 KiB';
reportSpeedUp(work, times, { peer: 'Buffer.allocUnsafe', atLeast: 3, operations });
reportSlowDown(work, times, { peer: '@thi.ng/malloc', atMost: 4, operations });
