// node examples/ten-million-records.mjs [COUNT]
// Keeps the same sensor readings as structs in an arena and as plain objects, and shows what each
// way costs the JavaScript heap and its garbage collector.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Arena, f32, f64, struct, u32 } from 'offheap-arena';

const count = Number(process.argv[2] ?? 10_000_000);
if (!Number.isSafeInteger(count) || count < 1) {
  console.error('Usage: node examples/ten-million-records.mjs [COUNT]');
  process.exit(2);
}

setFlagsFromString('--expose-gc');
/** @type {() => void} */
const collect = runInNewContext('gc');

const Reading = struct({ takenAt: f64, sensor: u32, celsius: f32 });

/**
 * @param {number} index
 * @returns {import('offheap-arena').Infer<typeof Reading>}
 */
function readingOf(index) {
  return { takenAt: 1.7e12 + index * 250, sensor: index % 500, celsius: 15 + (index % 41) / 4 };
}

/** @param {number} byteSize */
const toMiB = (byteSize) => Number((byteSize / 2 ** 20).toFixed(1));

function measure() {
  collect();
  const start = performance.now();
  collect();
  const pauseMs = Number((performance.now() - start).toFixed(1));
  return { 'heap MiB': toMiB(process.memoryUsage().heapUsed), 'full GC ms': pauseMs };
}

function asStructs() {
  const arena = Arena.ofConfined({ name: 'readings' });
  try {
    const readings = arena.allocate(Reading, count);
    const whole = Reading.accessor();
    for (let index = 0; index < count; index++) whole.set(readings, index, readingOf(index));
    const cost = measure();

    const celsius = Reading.accessor('celsius');
    let sum = 0;
    for (let index = 0; index < count; index++) sum += celsius.get(readings, index);
    return { ...cost, 'native MiB': toMiB(readings.byteSize), 'mean °C': sum / count };
  } finally {
    arena.close();
  }
}

function asObjects() {
  const readings = Array.from({ length: count }, (_, index) => readingOf(index));
  const cost = measure();
  const sum = readings.reduce((total, reading) => total + reading.celsius, 0);
  return { ...cost, 'native MiB': 0, 'mean °C': sum / count };
}

console.log(`${count.toLocaleString('en')} records of ${Reading}`);
console.table({ 'no records': measure(), structs: asStructs(), objects: asObjects() });
