// node examples/shuffle-workers.mjs [number of payments]
// Shuffles payments to worker threads by account, so that each worker can total its own accounts
// alone. The records cross in shared memory; a message only says which slot has been filled.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { Arena, MemorySegment, struct, u32 } from 'offheap-arena';
import { SortBufferAccumulator } from 'offheap-arena/data';

const Payment = struct({ account: u32, cents: u32 });
const [account, cents] = [Payment.accessor('account'), Payment.accessor('cents')];

const WORKER_COUNT = 3;
const SLOTS_PER_WORKER = 4;
const PAGE_SIZE = 32 * 1024;

/** A worker, and the slots of shared memory that it is sent pages in. */
class Channel {
  /** The offsets of the slots that the worker is not reading. */
  #free = Array.from({ length: SLOTS_PER_WORKER }, (_, slot) => slot * PAGE_SIZE);

  /** @param {Arena} arena */
  constructor(arena) {
    this.slots = arena.allocate(SLOTS_PER_WORKER * PAGE_SIZE);
    this.worker = new Worker(new URL(import.meta.url), { workerData: this.slots.share() });
    this.worker.on('message', (offset) => this.#free.push(offset));
  }

  /** Waits for a free slot, so a slow worker holds the producer back. @param {MemorySegment} page */
  async send(page) {
    if (this.#free.length === 0) await once(this.worker, 'message');
    const offset = this.#free.pop();
    this.slots.copyFrom(page, offset);
    this.worker.postMessage({ offset, byteSize: page.byteSize });
  }

  /** @returns {Promise<{ accounts: number, payments: number, cents: number }>} */
  async finish() {
    while (this.#free.length < SLOTS_PER_WORKER) await once(this.worker, 'message');
    this.worker.removeAllListeners('message').postMessage('finish');
    const [summary] = await once(this.worker, 'message');
    return summary;
  }
}

/** @param {number} count */
async function produce(count) {
  const arena = Arena.ofShared({ name: 'shuffle' });
  const channels = Array.from({ length: WORKER_COUNT }, () => new Channel(arena));
  const shuffle = new SortBufferAccumulator({
    partitionCount: WORKER_COUNT,
    pageCount: 32,
    pageSize: PAGE_SIZE,
    splitRecords: false,
    onPage: ({ partition, segment }) => channels[partition].send(segment),
  });

  const payment = arena.allocate(Payment);
  let sentCents = 0;
  for (let index = 0; index < count; index++) {
    const record = { account: (index * 7919) % 10_007, cents: index % 5000 };
    payment.set(Payment, 0, record);
    sentCents += record.cents;
    const wait = shuffle.append(record.account % WORKER_COUNT, payment);
    if (wait) await wait;
  }
  await shuffle.close();

  const summaries = await Promise.all(channels.map((channel) => channel.finish()));
  arena.close();
  console.table(summaries);
  const receivedCents = summaries.reduce((sum, summary) => sum + summary.cents, 0);
  console.log(`Sent ${sentCents} cents; the workers received ${receivedCents}.`);
}

/** @param {import('node:worker_threads').MessagePort} port */
function consume(port) {
  const slots = MemorySegment.attach(workerData);
  /** @type {Map<number, number>} */
  const totals = new Map();
  let payments = 0;
  port.on('message', (message) => {
    if (message === 'finish') {
      const sum = [...totals.values()].reduce((a, b) => a + b, 0);
      port.postMessage({ accounts: totals.size, payments, cents: sum });
      return port.close();
    }
    const page = slots.asSlice(message.offset, message.byteSize);
    for (let index = 0; index < page.byteSize / Payment.byteSize; index++, payments++) {
      const key = account.get(page, index);
      totals.set(key, (totals.get(key) ?? 0) + cents.get(page, index));
    }
    port.postMessage(message.offset);
  });
}

if (isMainThread) await produce(Number(process.argv[2] ?? 1_000_000));
else if (parentPort) consume(parentPort);
