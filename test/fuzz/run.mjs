// npm run fuzz [-- OPERATIONS [SEED]]
// Applies random operations to the safe API and to a model, and stops at the first difference.
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { memoryUsage } from 'offheap-arena';
import tools from '../support/tools.cjs';
import { accessOperations } from './access.mjs';
import { collectionOperations } from './collections.mjs';
import { lenderOperations } from './lenders.mjs';
import { ownerOperations } from './owners.mjs';
import { threadOperations } from './threads.mjs';
import { World } from './world.mjs';

const operations = Object.entries({
  ...ownerOperations,
  ...accessOperations,
  ...collectionOperations,
  ...lenderOperations,
  ...threadOperations,
});
const deck = operations.flatMap(([name, [weight, run]]) => Array(10 * weight).fill({ name, run }));

async function fuzz(count, seed, folder) {
  const world = new World(seed, folder);
  const unused = new Set(operations.map(([name]) => name));
  for (let step = 0; step < count; step++) {
    const { name, run } = world.oneOf(deck);
    unused.delete(name);
    try {
      const result = run(world);
      if (result instanceof Promise) await result;
    } catch (cause) {
      // A read that still waits would keep the process from ending.
      for (const { finish } of world.lateReads) await finish();
      throw new Error(`Operation ${step} (${name}) of seed ${seed} failed`, { cause });
    }
  }
  world.audit();
  await world.remote.terminate();
  for (const { release } of world.pins.items) release();
  for (const { close } of [...world.lives.items, ...world.pools.items, ...world.buffers.items])
    close();
  for (const { finish } of world.lateReads) await finish();
  for (const owner of ['a', 'b']) world.memory.unreserve(owner);
  world.memory.assertEmpty();
  return unused;
}

const [count = 1e6, seed = Date.now() % 1e6] = process.argv.slice(2).map(Number);
const folder = mkdtempSync(join(tmpdir(), 'offheap-fuzz-'));
process.on('exit', () => tools.removeFolder(folder));
const unused = await fuzz(count, seed, folder);
await tools.collectUntil(() => memoryUsage().liveBytes === 0);
console.log(`${count} operations of seed ${seed} agreed with the model`);
if (unused.size > 0) console.log(`Never drawn: ${[...unused].join(', ')}`);
