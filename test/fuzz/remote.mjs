// A worker that uses shared arenas and pools on the fuzzer's word, and is terminated at random.
import { once } from 'node:events';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { Arena, MemorySegment, MemorySegmentPool } from 'offheap-arena';

export class Remote {
  async call(command, ...args) {
    this.worker ??= new Worker(new URL(import.meta.url), { workerData: 'remote' });
    this.worker.postMessage([command, args]);
    const [reply] = await once(this.worker, 'message');
    return reply;
  }

  async terminate() {
    await this.worker?.terminate();
    this.worker = undefined;
  }
}

const kept = [];
const keep = (it) => (kept.push(it) > 50 && kept.shift(), it);
const leases = [];

const commands = {
  read: (handle) => MemorySegment.attach(handle).toBuffer(),
  fill: (handle, byte) => void keep(MemorySegment.attach(handle).asBuffer()).fill(byte),
  allocate: (handle, size) => keep(Arena.attach(handle).allocate(size)).share(),
  close: (handle) => Arena.attach(handle).close(),
  closePool: (handle) => MemorySegmentPool.attach(handle).close(),
  /** Returns the first byte of a lease that it never releases, or undefined. */
  hold(handle) {
    const lease = MemorySegmentPool.attach(handle).tryAcquire();
    const first = lease?.getUint8(0);
    if (lease) leases.push(lease.fill(0xee).asBuffer());
    return first;
  },
  /** Answers, then works until it is terminated. */
  churn(arenaHandle, poolHandle) {
    parentPort.postMessage({});
    const pool = poolHandle ? MemorySegmentPool.attach(poolHandle) : undefined;
    for (let round = 0; ; round++) {
      const arena = Arena.ofShared();
      arena.allocate(5000).share();
      arena.allocate(100).pin().release();
      arena.close();
      pool?.tryAcquire()?.fill(0xee).release();
      if (arenaHandle && round < 1000) Arena.attach(arenaHandle).allocate(100).fill(0xee);
    }
  },
};

if (workerData === 'remote') {
  parentPort.on('message', ([command, args]) => {
    try {
      parentPort.postMessage({ value: commands[command](...args) });
    } catch (error) {
      if (!error.code) throw error;
      parentPort.postMessage({ code: error.code.replace('ERR_OFFHEAP_', '') });
    }
  });
}
