// Operations on what joins and partition buffers lend, and late I/O. Each is `[weight, run]`.
import assert from 'node:assert/strict';
import { struct, u8, u16 } from 'offheap-arena';
import { DataBuffer, hashJoin } from 'offheap-arena/data';
import { canStartLateIo, startLateRead } from '../support/late-io.mjs';
import { Life } from './world.mjs';

const Row = struct({ key: u8, id: u16 }, { packed: true });
const PARTITION_COUNT = 3;
/** Each occupies one of Node's four I/O threads. */
const MAX_LATE_READS = 2;

/** A buffer, and for each partition the bytes that it has yet to return. */
function openBuffer(world) {
  const isHashed = world.chance(0.5);
  const buffer = DataBuffer[isHashed ? 'hashBased' : 'sortBased']({
    partitionCount: PARTITION_COUNT,
    pageCount: 2 + world.below(6),
    pageSize: world.oneOf([64, 1000, 8192]),
  });
  const entry = { buffer, isHashed, isAlive: true, lent: [], unread: [] };
  entry.endPages = () => entry.lent.splice(0).forEach((life) => life.noteEnd());
  entry.close = () => (buffer.release(), entry.endPages());
  return world.buffers.add(entry);
}

function refill(world, entry) {
  entry.buffer.reset();
  entry.endPages();
  entry.unread = Array(PARTITION_COUNT).fill(Buffer.alloc(0));
  for (let left = world.below(12); left > 0; left--) {
    const ref = world.refs.pick(({ life, bytes }) => life.isAlive && bytes.length > 0);
    if (!ref) break;
    const size = 1 + world.below(Math.min(ref.bytes.length, 3000));
    const partition = world.below(PARTITION_COUNT);
    if (!entry.buffer.append(partition, ref.segment.asSlice(0, size))) continue;
    entry.unread[partition] = Buffer.concat([entry.unread[partition], ref.bytes.subarray(0, size)]);
  }
  entry.buffer.finish();
}

function rowsOf(bytes, count = Math.floor(bytes.length / 3)) {
  return Array.from({ length: count }, (_, at) => bytes.toString('hex', 3 * at, 3 * at + 3));
}

/** Takes in a lent segment as `world.adopt` does, and often starts I/O on it. */
function borrow(world, segment, life, bytes) {
  const ref = world.adopt(segment, life, bytes);
  if (world.chance(0.3)) startLateIo(world, ref);
}

function startLateIo(world, { segment, life, bytes, isReadOnly }) {
  const isPossible = canStartLateIo && bytes.length > 0 && !isReadOnly && !life.isWrapped;
  if (!isPossible || life.isAuto || world.lateReads.length === MAX_LATE_READS) return;
  world.lateReads.push({ life, finish: startLateRead(segment.asBuffer()) });
}

export const lenderOperations = {
  openBuffer: [1, (world) => refill(world, openBuffer(world))],

  readPage: [
    25,
    (world) => {
      const entry = world.buffers.pick();
      if (!entry) return;
      const page = entry.buffer.read();
      if (!page) assert.equal(Buffer.concat(entry.unread).length, 0);
      if (!page) return refill(world, entry);
      if (!entry.isHashed) entry.endPages();
      const { partition, segment } = page;
      const unread = entry.unread[partition];
      entry.unread[partition] = unread.subarray(segment.byteSize);
      entry.lent.push(new Life());
      borrow(world, segment, entry.lent.at(-1), Buffer.from(unread.subarray(0, segment.byteSize)));
    },
  ],

  join: [
    1,
    async (world) => {
      const sides = [0, 1].map(() => world.refs.pick(({ life }) => life.isAlive));
      if (!sides[0]) return;
      const counts = sides.map(({ bytes }) => Math.min(Math.floor(bytes.length / 3), 150));
      const [lefts, rights] = sides.map(({ bytes }, side) => rowsOf(bytes, counts[side]));
      const expected = lefts.flatMap((left) =>
        rights.filter((right) => right.startsWith(left.slice(0, 2))).map((right) => left + right),
      );
      const sources = sides.map(({ segment }, side) => ({
        source: segment.asSlice(0, 3 * counts[side]),
        schema: Row,
        key: 'key',
      }));
      const found = [];
      let life;
      for await (const pair of hashJoin(...sources).segments()) {
        life?.noteEnd();
        life = new Life();
        const copies = pair.map((segment) => segment.toBuffer());
        const [left, right] = copies.map((bytes) => rowsOf(bytes));
        left.forEach((row, at) => found.push(row + right[at]));
        pair.forEach((segment, side) => borrow(world, segment, life, copies[side]));
      }
      life?.noteEnd();
      assert.deepEqual(found.sort(), expected.sort());
    },
  ],

  /** Starts a read into a plain view, mostly of a lease, and often ends the owner at once. */
  startLateRead: [
    15,
    (world) => {
      const wantsLease = world.chance(0.6);
      const ref = world.refs.pick(({ life }) => life.isAlive && (life.pool || !wantsLease));
      if (!ref) return;
      startLateIo(world, ref);
      const hasStarted = world.lateReads.at(-1)?.life === ref.life;
      if (hasStarted && ref.life.close && world.chance(0.8)) ref.life.end();
    },
  ],

  /** What arrives after the owner's end must show up nowhere. */
  finishLateRead: [
    15,
    async (world) => {
      const index = world.lateReads.findIndex(({ life }) => !life.isAlive && life.pins === 0);
      if (index === -1) return;
      await world.lateReads.splice(index, 1)[0].finish();
      world.audit();
    },
  ],
};
