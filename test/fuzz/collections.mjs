// Operations on maps, sets and arrays, each beside a built-in one. Each is `[weight, run]`.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { f64, u16 } from 'offheap-arena';
import { bytes, OffHeapArray, OffHeapMap, OffHeapSet } from 'offheap-arena/collections';
import { expecting, Life } from './world.mjs';

const TYPES = { map: { key: u16, value: bytes }, set: { key: u16 } };
const CLASSES = { map: OffHeapMap, set: OffHeapSet };

const drawBytes = (world) => Buffer.alloc(world.size(), world.below(256));

function adopt(world, real, traits) {
  world.lives.add(new Life(() => real.close(), { real, ...traits }));
}

/** Calls a method of a collection, and then of its model unless the limit refused the change. */
function callBoth(life, call, callModel = call) {
  if (!life.isAlive) return expecting('CLOSED', () => call(life.real));
  let result;
  try {
    result = call(life.real);
  } catch (error) {
    if (error.code === 'ERR_OFFHEAP_LIMIT' && life.byteLimit < Infinity) return undefined;
    throw error;
  }
  assert.ok(life.real.stats().byteSize <= life.byteLimit);
  return assert.deepEqual(result, callModel(life.model));
}

function compare({ real, model, shared }) {
  if (shared) assert.deepEqual(new model.constructor(real), model);
  else assert.deepEqual([...real], [...model]);
}

export const collectionOperations = {
  openCollection: [
    4,
    (world) => {
      const kind = world.oneOf(['map', 'set', 'array']);
      const byteLimit = world.chance(0.3) ? world.size() : Infinity;
      if (kind === 'array') {
        const value = world.oneOf([f64, bytes]);
        const traits = { kind, byteLimit, model: [], isFixed: value === f64 };
        return adopt(world, new OffHeapArray({ value, byteLimit }), traits);
      }
      const shared = world.chance(0.3);
      const model = kind === 'map' ? new Map() : new Set();
      const real = new CLASSES[kind]({ ...TYPES[kind], byteLimit, shared });
      return adopt(world, real, { kind, byteLimit, model, shared });
    },
  ],

  changeTable: [
    20,
    (world) => {
      const life = world.lives.pick((it) => it.real && it.kind !== 'array');
      for (let count = life ? world.below(12) : 0; count > 0; count--) {
        const key = world.below(40);
        if (world.chance(0.3)) callBoth(life, (it) => it.delete(key));
        else if (world.chance(0.01)) callBoth(life, (it) => it.clear());
        else if (life.kind === 'set') callBoth(life, (it) => it.add(key).size);
        else if (world.chance(0.25)) callBoth(life, (it) => it.get(key));
        else {
          const value = drawBytes(world);
          callBoth(life, (it) => it.set(key, value).size);
        }
      }
    },
  ],

  changeArray: [
    10,
    (world) => {
      const life = world.lives.pick((it) => it.real && it.kind === 'array');
      for (let count = life ? world.below(12) : 0; count > 0; count--) {
        const value = life.isFixed ? world.below(1e6) : drawBytes(world);
        const index = world.below(life.model.length);
        if (world.chance(0.3)) callBoth(life, (it) => it.pop());
        else if (life.model.length === 0 || world.chance(0.6))
          callBoth(life, (it) => it.push(value));
        else
          callBoth(
            life,
            (it) => it.set(index, value).at(index),
            (it) => (it[index] = value),
          );
      }
    },
  ],

  compareCollection: [
    3,
    (world) => {
      const life = world.lives.pick((it) => it.real);
      if (life) expecting(!life.isAlive && 'CLOSED', () => compare(life));
    },
  ],

  saveAndLoad: [
    0.2,
    async (world) => {
      const life = world.lives.pick((it) => it.real && it.isAlive && it.kind !== 'array');
      if (!life) return;
      const { kind, shared } = life;
      const [path, model] = [join(world.folder, 'saved'), new life.model.constructor(life.model)];
      const saving = life.real.save(path);
      if (world.chance(0.3)) life.end();
      await saving;
      const real = await CLASSES[kind].load(path, { ...TYPES[kind], shared });
      compare({ real, model, shared });
      adopt(world, real, { kind, byteLimit: Infinity, model, shared });
    },
  ],
};
