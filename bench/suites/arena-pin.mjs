// A pinned Buffer against a new one. It has a process of its own, because what Buffer.alloc costs
// depends on the state that earlier work has left malloc's heap in.
import { lib, race, reportSpeedUp, touchEach } from '../harness.mjs';

const { Arena } = lib;

const operations = 10_000;
const times = await race({
  ours() {
    let sum = 0;
    for (let i = 0; i < operations; i++) {
      const arena = Arena.ofConfined();
      const pin = arena.allocate(65_536).pin();
      pin.buffer[0] = i;
      sum += pin.buffer[0];
      pin.release();
      arena.close();
    }
    return sum;
  },
  'Buffer.alloc': () => touchEach(operations, Buffer.alloc, 65_536),
  'Buffer.allocUnsafe': () => touchEach(operations, Buffer.allocUnsafe, 65_536),
});
const work = 'Open, allocate 64 KiB, pin its Buffer, release, close';
reportSpeedUp(work, times, { peer: 'Buffer.alloc', atLeast: 2, operations });
