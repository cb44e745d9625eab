// Field accessors, whole records, and what ten million records cost the garbage collector.
import { createRequire } from 'node:module';
import { lib, median, race, report, round, showTimes } from '../harness.mjs';

const loadPeer = createRequire(import.meta.url);
const bufferLayout = loadPeer('buffer-layout');
const { Struct } = loadPeer('typed-struct');

const { Arena, bool, chars, f32, f64, i8, i16, i32, i64, struct, u8, u16, u32 } = lib;

const COUNT = 20_000;
const PASSES = 25;
const OPERATIONS = COUNT * PASSES;

const arena = Arena.ofConfined();
const Point = struct({ id: u32, flags: u32, x: f64, y: f64 });
const pointOf = (/** @type {number} */ id) => ({ id, flags: id & 7, x: id + 0.5, y: id + 0.25 });
const objects = Array.from({ length: COUNT }, (_, id) => pointOf(id));
const points = arena.allocateFrom(Point, objects);
const buffer = points.toBuffer();

/** Runs ten other layouts hot, so that no shared call site is left knowing only `Point`. */
function useOtherLayouts() {
  /** @type {import('offheap-arena').Layout[]} */
  const fields = [i8, u8, i16, u16.bigEndian, i32, i64, f32, f64.bigEndian, bool, chars(8)];
  for (const [number, field] of fields.entries()) {
    const name = `field${number}`;
    const layout = struct({ [`head${number}`]: chars(number + 1), [name]: field });
    const segment = arena.allocate(layout, COUNT);
    const accessor = layout.accessor(name);
    for (let index = 0; index < COUNT; index++) {
      accessor.set(segment, index, accessor.get(segment, index));
      segment.set(layout, index * layout.byteSize, segment.get(layout, index * layout.byteSize));
    }
  }
}

/** @param {() => number} pass */
const repeated = (pass) => () => {
  let digest = 0;
  for (let lap = 0; lap < PASSES; lap++) digest += pass();
  return digest;
};

async function raceFields() {
  const x = Point.accessor('x');
  // The instances are made ahead, which is typed-struct's fastest use.
  const Typed = new Struct('Point').UInt32LE('id').UInt32LE('flags').Float64LE('x').Float64LE('y');
  const TypedPoint = Typed.compile();
  const instances = objects.map((_, i) => new TypedPoint(buffer.subarray(i * 24, i * 24 + 24)));

  const reads = await race({
    accessor: repeated(() => {
      let sum = 0;
      for (let i = 0; i < COUNT; i++) sum += x.get(points, i);
      return sum;
    }),
    getFloat64: repeated(() => {
      let sum = 0;
      for (let i = 0; i < COUNT; i++) sum += points.getFloat64(i * 24 + 8);
      return sum;
    }),
    'typed-struct': repeated(() => {
      let sum = 0;
      for (let i = 0; i < COUNT; i++) sum += instances[i].x;
      return sum;
    }),
  });
  const writes = await race({
    accessor: repeated(() => {
      for (let i = 0; i < COUNT; i++) x.set(points, i, i + 1.5);
      return x.get(points, COUNT - 1);
    }),
    setFloat64: repeated(() => {
      for (let i = 0; i < COUNT; i++) points.setFloat64(i * 24 + 8, i + 1.5);
      return x.get(points, COUNT - 1);
    }),
    'typed-struct': repeated(() => {
      for (let i = 0; i < COUNT; i++) instances[i].x = i + 1.5;
      return instances[COUNT - 1].x;
    }),
  });
  reportField('Read', reads, 'getFloat64');
  reportField('Write', writes, 'setFloat64');
}

/**
 * @param {string} verb
 * @param {Record<string, number>} times
 * @param {string} method
 */
function reportField(verb, times, method) {
  const work = `${verb} a field through an accessor, ten other layouts in use`;
  const detail = showTimes(times, OPERATIONS);
  const { accessor } = times;
  const unit = `x the time of ${method}`;
  report({ work, value: accessor / times[method], unit, atMost: 1.5, detail });
  const value = times['typed-struct'] / accessor;
  report({ work, value, unit: 'x faster than typed-struct', atLeast: 1, detail });
}

async function raceRecords() {
  const peer = bufferLayout.struct([
    bufferLayout.u32('id'),
    bufferLayout.u32('flags'),
    bufferLayout.f64('x'),
    bufferLayout.f64('y'),
  ]);
  // Each record is kept for a while, or the compiler would not build it at all.
  const kept = objects.slice(0, 16);
  const reads = await race({
    'offheap-arena': repeated(() => {
      let sum = 0;
      for (let i = 0; i < COUNT; i++) sum += (kept[i & 15] = points.get(Point, i * 24)).x;
      return sum;
    }),
    'buffer-layout': repeated(() => {
      let sum = 0;
      for (let i = 0; i < COUNT; i++) sum += (kept[i & 15] = peer.decode(buffer, i * 24)).x;
      return sum;
    }),
  });
  const writes = await race({
    'offheap-arena': repeated(() => {
      for (let i = 0; i < COUNT; i++) points.set(Point, i * 24, objects[i]);
      return points.getFloat64(COUNT * 24 - 16);
    }),
    'buffer-layout': repeated(() => {
      for (let i = 0; i < COUNT; i++) peer.encode(objects[i], buffer, i * 24);
      return buffer.readDoubleLE(COUNT * 24 - 16);
    }),
  });
  if (!points.toBuffer().equals(buffer)) throw new Error('The two wrote different bytes');
  for (const [verb, times] of Object.entries({ Read: reads, Write: writes })) {
    report({
      work: `${verb} a whole record of four fields`,
      value: times['buffer-layout'] / times['offheap-arena'],
      unit: 'x faster than buffer-layout',
      atLeast: 5,
      detail: showTimes(times, OPERATIONS),
    });
  }
}

function measureCollector() {
  const pauses = Array.from({ length: 5 }, () => {
    const start = performance.now();
    globalThis.gc?.();
    return performance.now() - start;
  });
  return { pauseMs: median(pauses), heapMiB: process.memoryUsage().heapUsed / 2 ** 20 };
}

function compareCollections() {
  const count = 10_000_000;
  const idle = measureCollector();
  const whole = Point.accessor();
  const segment = arena.allocate(Point, count);
  for (let id = 0; id < count; id++) whole.set(segment, id, pointOf(id));
  const ours = measureCollector();
  const plain = Array.from({ length: count }, (_, id) => pointOf(id));
  const theirs = measureCollector();
  if (whole.get(segment, count - 1).x !== plain[count - 1].x) throw new Error('Records differ');

  report({
    work: 'Heap growth with ten million records held',
    value: ours.heapMiB - idle.heapMiB,
    unit: ' MiB',
    atMost: 1,
    detail: `as objects ${round(theirs.heapMiB - idle.heapMiB)} MiB`,
  });
  report({
    work: 'Full collection with ten million records held',
    value: theirs.pauseMs / ours.pauseMs,
    unit: 'x shorter than with objects',
    atLeast: 50,
    detail: showTimes({ structs: ours.pauseMs, objects: theirs.pauseMs, idle: idle.pauseMs }),
  });
}

useOtherLayouts();
await raceFields();
await raceRecords();
compareCollections();
arena.close();
