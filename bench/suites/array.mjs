// OffHeapArray against an array of objects.
import { lib, race, reportSpeedUp } from '../harness.mjs';
import { collections, scaled } from '../support/maps.mjs';

const COUNT = scaled(10e6);
const Point = lib.struct({ id: lib.u32, x: lib.f64, y: lib.f64 });

// The loops are written twice, so that the engine compiles each for one kind of array.
const contenders = {
  ours() {
    const points = new collections.OffHeapArray({ value: Point });
    for (let id = 0; id < COUNT; id++) points.push({ id, x: id + 0.5, y: id * 0.25 });
    let sum = 0;
    for (const { id, x, y } of points) sum += id + x + y;
    points.close();
    return sum;
  },
  'an array of objects'() {
    const points = [];
    for (let id = 0; id < COUNT; id++) points.push({ id, x: id + 0.5, y: id * 0.25 });
    let sum = 0;
    for (const { id, x, y } of points) sum += id + x + y;
    return sum;
  },
};

reportSpeedUp(
  'OffHeapArray: push, then iterate, 10M records of three fields',
  await race(contenders, { rounds: 1, warmUps: 0 }),
  { peer: 'an array of objects', atLeast: 1, operations: COUNT },
);
