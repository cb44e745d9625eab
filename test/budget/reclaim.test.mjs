import { createRequire } from 'node:module';
import { MemoryManager } from 'offheap-arena';
import { expect, test } from 'vitest';
import { inChild } from '../support/child.mjs';

const { openAccount } = createRequire(import.meta.url)('../../dist/memory/account.js');

/** A holder of `byteSize` bytes that gives back what it is asked for; if spillable, a turn later. */
function holderOf(memory, reclaimKind, byteSize) {
  const account = memory[openAccount](reclaimKind);
  const giveBack = (bytes) => account.refund(Math.min(bytes, account.heldBytes));
  const holder = {
    account,
    reclaimKind,
    reclaimableBytes: () => account.heldBytes,
    reclaim(bytes) {
      if (reclaimKind !== 'spillable') return giveBack(bytes);
      holder.spill ??= setImmediate(giveBack, bytes);
    },
  };
  account.setReclaimer(holder);
  account.charge(byteSize);
  return holder;
}

const held = (...holders) => holders.map((holder) => holder.account.heldBytes);

test('idle memory goes back first, then evictable, and none for a request that fails anyway', () => {
  const memory = new MemoryManager({ byteSize: 100 });
  const all = ['evictable', 'idle', 'spillable'].map((kind) => holderOf(memory, kind, 30));
  expect(() => memory.reserve('a', 71)).toThrowCode('LIMIT');
  expect(held(...all)).toEqual([30, 30, 30]);
  memory.reserve('a', 20);
  expect(held(...all)).toEqual([30, 20, 30]);
  memory.reserve('a', 25);
  expect(held(...all)).toEqual([25, 0, 30]);
  expect(memory.stats()).toMatchObject({ refusals: 1, reclaimedBytes: 35, usedBytes: 100 });
});

test('tryCharge takes only from the kinds that it names', () => {
  const memory = new MemoryManager({ byteSize: 100 });
  const all = ['idle', 'evictable'].map((kind) => holderOf(memory, kind, 40));
  const account = memory[openAccount]('cache');
  expect([account.tryCharge(21), account.tryCharge(61, 'idle')]).toEqual([false, false]);
  expect([account.tryCharge(20), account.tryCharge(40, 'idle')]).toEqual([true, true]);
  expect([account.tryCharge(1, 'evictable'), ...held(...all)]).toEqual([true, 0, 39]);
  expect(memory.stats().refusals).toBe(0);
});

test('reclaimed bytes go to whoever had them reclaimed, not to a waiter', async () => {
  const memory = new MemoryManager({ byteSize: 100 });
  const pool = holderOf(memory, 'idle', 100);
  pool.reclaimableBytes = () => 0;
  const waiter = memory.reserveAsync('waiter', 60);
  pool.reclaimableBytes = () => pool.account.heldBytes;
  memory.reserve('now', 60);
  expect(memory.stats().waiting).toBe(1);
  memory.releaseAll('now');
  await waiter;
});

test('a waiter has holders spill, across children, but only once that is enough', async () => {
  const memory = new MemoryManager({ byteSize: 100 });
  const sorter = holderOf(memory.child({ byteSize: 100 }), 'spillable', 60);
  memory.reserve('fixed', 40);
  const waiter = memory.child({ byteSize: 100 }).reserveAsync('waiter', 70);
  expect(sorter.spill).toBeUndefined();
  memory.unreserve('fixed', 20);
  await waiter;
  expect(held(sorter)).toEqual([10]);
});

test('offer serves a waiter from memory that has become idle', async () => {
  const memory = new MemoryManager({ byteSize: 100 });
  const pool = holderOf(memory, 'idle', 100);
  pool.reclaimableBytes = () => 0;
  const waiter = memory.reserveAsync('waiter', 60);
  pool.reclaimableBytes = () => 100;
  pool.account.offer();
  await waiter;
  expect(held(pool)).toEqual([40]);
});

test('the manager keeps neither a reclaimer nor an empty child alive', async () => {
  await inChild(async ({ lib, require, collectUntil }) => {
    const { openAccount } = require('../../dist/memory/account.js');
    const memory = new lib.MemoryManager({ byteSize: 100 });
    const account = memory[openAccount]('holder');
    let collected = 0;
    const registry = new FinalizationRegistry(() => collected++);
    (() => {
      const holder = { reclaimKind: 'idle', reclaimableBytes: () => 0, reclaim() {} };
      account.setReclaimer(holder);
      account.charge(10);
      registry.register(holder);
      registry.register(memory.child({ byteSize: 1 }));
      memory.child({ byteSize: 50 }).reserve('dropped', 50);
    })();
    await collectUntil(() => collected === 2);
    memory.close();
    if (memory.availableBytes !== 90) throw new Error('the dropped child was not closed');
    return registry;
  });
});

test('a holder in a child spills for a waiter once the parent has room too', async () => {
  const root = new MemoryManager({ byteSize: 100 });
  const child = root.child({ byteSize: 60 });
  const holder = holderOf(child, 'spillable', 30);
  root.reserve('other', 70);
  const waiter = child.reserveAsync('waiter', 50);
  expect(child.stats().waiting).toBe(1);
  root.releaseAll('other');
  await waiter;
  expect(root.stats()).toMatchObject({ usedBytes: 60, waiting: 0 });
  expect(holder.reclaimableBytes()).toBe(10);
});
