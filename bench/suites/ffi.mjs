// What the checks around a call into C add to koffi's own cost.
import { lib, load, race, report, showTimes } from '../harness.mjs';

/** @type {typeof import('offheap-arena/ffi')} */
const { Library } = load('offheap-arena/ffi');
/** @type {import('koffi')} */
const koffi = load('koffi');

const operations = 1e6;
const ours = Library.openLibc().function('abs', { parameters: [lib.i32], result: lib.i32 });
const theirs = koffi
  .load(process.platform === 'win32' ? 'ucrtbase.dll' : null)
  .func('int abs(int)');

const times = await race({
  ours() {
    let sum = 0;
    for (let i = 0; i < operations; i++) sum += ours(-i);
    return sum;
  },
  koffi() {
    let sum = 0;
    for (let i = 0; i < operations; i++) sum += theirs(-i);
    return sum;
  },
});
report({
  work: "A call to C's abs",
  value: times.ours / times.koffi,
  unit: "x koffi's time",
  atMost: 2,
  detail: showTimes(times, operations),
});
