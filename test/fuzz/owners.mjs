// Operations that open, allocate from and end the owners of memory. Each is `[weight, run]`.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as lib from 'offheap-arena';
import { expecting, Life } from './world.mjs';

const { Arena, MemorySegment, MemorySegmentPool } = lib;

function adoptBlock(world, segment, bytes) {
  const life = world.lives.add(new Life(() => lib.free(segment)));
  life.block = world.adopt(segment, life, bytes);
}

function takeFromBudget(world, byteSize, take) {
  const fits = world.heldBytes + byteSize <= world.memory.byteSize;
  const result = expecting(!fits && 'LIMIT', take);
  if (fits) world.heldBytes += byteSize;
  return fits && (result ?? true);
}

export const ownerOperations = {
  open: [
    30,
    (world) => {
      const kind = world.oneOf(['ofConfined', 'ofShared', 'ofAuto']);
      const room = kind !== 'ofShared' && world.chance(0.2) ? world.size() : Infinity;
      const arena = Arena[kind](room === Infinity ? undefined : { byteLimit: room });
      const traits = { arena, room, isShared: kind === 'ofShared', isAuto: kind === 'ofAuto' };
      const life = world.lives.add(new Life(() => arena.close(), traits));
      if (life.isShared) life.handle = structuredClone(arena.share());
    },
  ],

  allocate: [
    100,
    (world) => {
      const life = world.lives.pick((it) => it.arena);
      if (!life) return;
      const size = world.size();
      const alignment = world.chance(0.7) ? undefined : 2 ** world.below(15);
      const code = (!life.isAlive && 'CLOSED') || (size > life.room && 'LIMIT');
      const segment = expecting(code, () => life.arena.allocate(size, alignment));
      if (!segment) return;
      assert.equal(segment.address % BigInt(Math.max(8, alignment ?? 1)), 0n);
      life.room -= size;
      world.adopt(segment, life);
    },
  ],

  mapFile: [
    1,
    (world) => {
      const life = world.lives.pick((it) => it.arena && it.isAlive);
      if (!life) return;
      const path = join(world.folder, 'mapped');
      if (!world.fileBytes) writeFileSync(path, (world.fileBytes = Buffer.alloc(9000, 'abcdefg')));
      const offset = world.below(9000);
      const segment = life.arena.mapFile(path, { mode: 'private', offset });
      world.adopt(segment, life, Buffer.from(world.fileBytes.subarray(offset)));
    },
  ],

  end: [35, (world) => world.lives.pick()?.end()],

  calloc: [15, (world) => adoptBlock(world, lib.calloc(world.size(), 1))],

  realloc: [
    15,
    (world) => {
      const life = world.lives.pick((it) => it.block);
      if (!life) return;
      const size = 1 + world.size();
      const segment = expecting(!life.isAlive && 'CLOSED', () =>
        lib.realloc(life.block.segment, size),
      );
      if (!segment) return;
      life.noteEnd();
      const bytes = Buffer.alloc(size);
      segment.asSlice(life.block.bytes.copy(bytes)).fill(0);
      adoptBlock(world, segment, bytes);
    },
  ],

  wrap: [
    3,
    (world) => {
      const buffer = new ArrayBuffer(1 + world.size());
      const detach = () => buffer.byteLength && structuredClone(buffer, { transfer: [buffer] });
      world.adopt(
        MemorySegment.wrap(buffer),
        world.lives.add(new Life(detach, { isWrapped: true })),
      );
    },
  ],

  pages: [
    10,
    (world) => {
      const [owner, count] = [world.oneOf(['a', 'b']), world.below(6)];
      const pages = takeFromBudget(world, count * 4096, () =>
        world.memory.allocatePages(owner, count),
      );
      for (const page of pages || []) {
        const onFreed = () => (world.heldBytes -= 4096);
        const life = new Life(() => world.memory.release(page), { owner, onFreed });
        world.adopt(page, world.lives.add(life));
      }
    },
  ],

  reserve: [
    5,
    (world) => {
      const [owner, size] = [world.oneOf(['a', 'b']), world.below(50_000)];
      if (takeFromBudget(world, size, () => world.memory.reserve(owner, size)))
        world.reserved[owner] += size;
    },
  ],

  releaseAll: [
    2,
    (world) => {
      const owner = world.oneOf(['a', 'b']);
      world.memory.releaseAll(owner);
      world.heldBytes -= world.reserved[owner];
      world.reserved[owner] = 0;
      for (const life of world.lives.items) if (life.owner === owner) life.noteEnd();
    },
  ],

  openPool: [
    2,
    (world) => {
      const options = { segmentSize: 1 + world.size(), maxSize: 1 + world.below(4) };
      const pool = new MemorySegmentPool({ ...options, shared: world.chance(0.5) });
      const entry = { pool, isAlive: true, inUse: 0, heldRemotely: 0 };
      entry.close = () => {
        pool.close();
        entry.isAlive = false;
        for (const life of world.lives.items) if (life.pool === pool) life.noteEnd();
      };
      try {
        entry.handle = pool.share();
      } catch (error) {
        assert.equal(error.code, 'ERR_OFFHEAP_WRONG_THREAD');
      }
      world.pools.add(entry);
    },
  ],

  acquire: [
    40,
    (world) => {
      const entry = world.pools.pick();
      if (!entry) return;
      const { pool } = entry;
      const size = world.chance(0.1) ? pool.segmentSize + 1 : 0;
      const isFull = size === 0 && entry.inUse + entry.heldRemotely === pool.maxSize;
      const code = (!entry.isAlive && 'CLOSED') || (isFull && 'LIMIT');
      const lease = expecting(code, () => pool.acquire(size));
      if (!lease) return;
      const slots = size === 0 ? 1 : 0;
      entry.inUse += slots;
      const life = new Life(() => pool.release(lease), {
        pool,
        onFreed: () => (entry.inUse -= slots),
      });
      world.adopt(lease, world.lives.add(life));
      if (world.chance(0.1)) assert.equal(pool.stats().inUse, entry.inUse + entry.heldRemotely);
    },
  ],

  collect: [
    0.5,
    async () => {
      await new Promise(setImmediate);
      globalThis.gc();
      await new Promise(setImmediate);
    },
  ],
};
