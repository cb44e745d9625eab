import { load, race, reportSpeedUp } from '../harness.mjs';

/** @type {typeof import('offheap-arena/data')} */
const { DataBuffer, SortBufferAccumulator } = load('offheap-arena/data');

const COUNT = 2_000_000;
const RECORD_SIZE = 100;
const PARTITION_COUNT = 1000;
/** Every contender holds about this much before it hands its partitions on. */
const HELD_BYTES = 2 ** 24;

const partitions = new Uint16Array(COUNT);
for (let id = 0, state = 1; id < COUNT; id++) {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  partitions[id] = (state / 2 ** 32) * PARTITION_COUNT;
}

/** Samples each partition's bytes at the same places, however they are cut into pieces. */
class Digest {
  sizes = new Int32Array(PARTITION_COUNT);
  sums = new Int32Array(PARTITION_COUNT);

  /** @param {number} partition @param {number} byteSize @param {(at: number) => number} byteAt */
  add(partition, byteSize, byteAt) {
    const before = this.sizes[partition];
    for (let at = -before & 1023; at < byteSize; at += 1024) {
      this.sums[partition] = Math.imul(this.sums[partition], 31) + byteAt(at);
    }
    this.sizes[partition] += byteSize;
  }

  /** @param {import('offheap-arena/data').PartitionPage} page */
  addPage({ partition, segment }) {
    this.add(partition, segment.byteSize, (at) => segment.getUint8(at));
  }
}

/** @typedef {(id: number) => Buffer} Records */

/** @param {Records} recordAt */
function withArrays(recordAt) {
  const digest = new Digest();
  const step = Math.floor(HELD_BYTES / RECORD_SIZE);
  for (let first = 0; first < COUNT; first += step) {
    const lists = Array.from({ length: PARTITION_COUNT }, () => /** @type {Buffer[]} */ ([]));
    for (let id = first; id < Math.min(first + step, COUNT); id++) {
      lists[partitions[id]].push(recordAt(id));
    }
    for (const [partition, list] of lists.entries()) {
      const bytes = Buffer.concat(list);
      digest.add(partition, bytes.length, (at) => bytes[at]);
    }
  }
  return digest;
}

/** @param {number} pageSize */
const sizes = (pageSize) => ({
  partitionCount: PARTITION_COUNT,
  pageSize,
  pageCount: HELD_BYTES / pageSize,
});

// Both serve every round, as they would serve a whole shuffle.
let digest = new Digest();
const buffer = DataBuffer.hashBased(sizes(2 ** 13));
const accumulator = new SortBufferAccumulator({
  ...sizes(2 ** 15),
  onPage: (it) => digest.addPage(it),
});

/** @param {Records} recordAt */
function withHashBased(recordAt) {
  digest = new Digest();
  for (let id = 0; id < COUNT; buffer.reset()) {
    while (id < COUNT && buffer.append(partitions[id], recordAt(id))) id++;
    buffer.finish();
    for (const page of buffer) digest.addPage(page);
  }
  return digest;
}

/** @param {Records} recordAt */
function withAccumulator(recordAt) {
  digest = new Digest();
  for (let id = 0; id < COUNT; id++) accumulator.append(partitions[id], recordAt(id));
  accumulator.flush();
  return digest;
}

/** @param {string} work @param {Records} ourRecords @param {Records} theirRecords */
async function againstArrays(work, ourRecords, theirRecords) {
  const peer = 'arrays of Buffers and Buffer.concat';
  const { theirs, ...ourTimes } = await race(
    {
      'hash-based DataBuffer': () => withHashBased(ourRecords),
      SortBufferAccumulator: () => withAccumulator(ourRecords),
      theirs: () => withArrays(theirRecords),
    },
    { rounds: 5 },
  );
  for (const [name, ours] of Object.entries(ourTimes)) {
    const terms = { peer, atLeast: 3, operations: COUNT };
    reportSpeedUp(`${work}: ${name}`, { ours, [peer]: theirs }, terms);
  }
}

/** @param {Buffer} record @param {number} id */
function write(record, id) {
  record[0] = record[48] = record[96] = id;
  return record;
}

// An array keeps what it is given, so it needs a Buffer for each record. We copy, and need one.
const scratch = Buffer.alloc(RECORD_SIZE, 7);
await againstArrays(
  'Partition 100-byte records 1,000 ways as they are made',
  (id) => write(scratch, id),
  (id) => write(Buffer.from(scratch), id),
);

const records = Array.from(partitions, (_, id) => write(Buffer.from(scratch), id));
const ready = (/** @type {number} */ id) => records[id];
await againstArrays('Partition 100-byte Buffers made beforehand 1,000 ways', ready, ready);
buffer.release();
accumulator.close();
