import { linkSync, rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { prebuildPath, Project } from '../package/support.mjs';

async function program() {
  const assert = require('node:assert/strict');
  const [one, other] = [require('one'), require('other')];
  assert.notEqual(one.Arena, other.Arena);
  const arenas = [one, other].map(({ Arena }) => Arena.ofShared());
  const [first, second] = arenas.map((arena) => arena.allocate(1 << 20));
  first.fill(1);
  second.fill(2);

  // A view is how bytes cross from one copy to the other.
  const view = first.asBuffer();
  second.copyFrom(view.subarray(0, 8));
  assert.throws(() => second.copyFrom(first), { code: 'ERR_OFFHEAP_INVALID_ARGUMENT' });
  const wrapped = other.MemorySegment.wrap(view);

  const { Worker } = require('node:worker_threads');
  const work = `
    const { workerData } = require('node:worker_threads');
    for (const name in workerData) require(name).MemorySegment.attach(workerData[name]).setUint8(9, 9);`;
  const workerData = { one: first.share(), other: second.share() };
  await require('node:events').once(new Worker(work, { eval: true, workerData }), 'exit');
  assert.equal(first.getUint8(9), 9);

  arenas[0].close();
  assert.equal(view.length, 0);
  assert.throws(() => wrapped.getUint8(0));
  console.log([7, 8, 9].map((offset) => second.getUint8(offset)).join());
  arenas[1].close();
  console.log(one.memoryUsage().liveBytes, other.memoryUsage().liveBytes);
}

test.each([
  ['a binary each', false],
  ['one hard-linked binary, as pnpm installs them', true],
])('two copies live in one process with %s', async (_name, isLinked) => {
  const project = new Project(onTestFinished);
  const [original, twin] = ['one', 'other'].map((name) => {
    project.copyPackage(name);
    return project.path(`node_modules/${name}/${prebuildPath}`);
  });
  if (isLinked) {
    rmSync(twin);
    linkSync(original, twin);
  }
  expect(await project.node('-e', `(${program})()`)).toBe('1,2,9\n0 0');
});
