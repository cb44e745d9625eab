// Operations that involve the worker. Each is `[weight, run]`.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { MemorySegment } from 'offheap-arena';

const sharedArena = (world) => world.lives.pick((it) => it.isShared);
const sharedPool = (world) => world.pools.pick((it) => it.handle);
const codeOf = ({ isAlive }) => (isAlive ? undefined : 'CLOSED');

export const threadOperations = {
  useRemotely: [
    10,
    async (world) => {
      const ref = world.refs.pick(({ life }) => life.isShared && life.isAlive);
      if (!ref) return;
      const handle = ref.segment.share();
      assert.ok(ref.bytes.equals((await world.remote.call('read', handle)).value));
      const byte = world.below(256);
      const { code } = await world.remote.call('fill', handle, byte);
      assert.equal(code, ref.isReadOnly ? 'READ_ONLY' : undefined);
      if (!code) ref.bytes.fill(byte);
    },
  ],

  allocateRemotely: [
    5,
    async (world) => {
      const life = sharedArena(world);
      if (!life) return;
      const { value, code } = await world.remote.call('allocate', life.handle, world.size());
      assert.equal(code, codeOf(life));
      if (value) world.adopt(MemorySegment.attach(value), life);
    },
  ],

  closeRemotely: [
    2,
    async (world) => {
      const life = sharedArena(world);
      if (!life) return;
      assert.equal((await world.remote.call('close', life.handle)).code, codeOf(life));
      assert.equal(life.arena.isAlive, false);
      life.noteEnd();
    },
  ],

  holdRemotely: [
    1,
    async (world) => {
      const entry = sharedPool(world);
      if (!entry) return;
      const { value, code } = await world.remote.call('hold', entry.handle);
      const hasRoom = entry.isAlive && entry.inUse + entry.heldRemotely < entry.pool.maxSize;
      assert.deepEqual([value, code], [hasRoom ? 0 : undefined, codeOf(entry)]);
      if (hasRoom) entry.heldRemotely++;
    },
  ],

  closePoolRemotely: [
    0.2,
    async (world) => {
      const entry = sharedPool(world);
      if (!entry) return;
      assert.equal((await world.remote.call('closePool', entry.handle)).code, codeOf(entry));
      assert.equal(entry.pool.isAlive, false);
      entry.close();
    },
  ],

  terminate: [
    0.4,
    async (world) => {
      const handles = [sharedArena(world), sharedPool(world)].map((it) => it?.isAlive && it.handle);
      await world.remote.call('churn', ...handles);
      await sleep(world.below(4));
      await world.remote.terminate();
      for (const entry of world.pools.items) entry.heldRemotely = 0;
    },
  ],
};
