import { strictEqual } from 'node:assert';
import fc from 'fast-check';
import { f64, MemoryManager, u8, u32, u64 } from 'offheap-arena';
import { bytes, nullable, PagedInput, PagedOutput, schema, utf8 } from 'offheap-arena/data';
import { expect, test } from 'vitest';
import { pagesOf, randomInts, times } from '../support/records.mjs';

const Note = schema({ id: u32, text: utf8 });
const text = fc.string({ unit: 'binary', maxLength: 200, size: 'max' });
const typed = (type, values) => values.map((value) => ({ type, value }));
const items = fc.oneof(
  typed(u8, fc.nat(255)),
  typed(u64.bigEndian, fc.bigInt({ min: 0n, max: 2n ** 64n - 1n })),
  typed(nullable(f64), fc.option(fc.double())),
  typed(utf8, text),
  typed(
    bytes,
    fc.uint8Array().map((array) => Buffer.from(array)),
  ),
  typed(Note, fc.record({ id: fc.nat(), text })),
);

test('values come back from pages of any size, in order or after a seek', () => {
  fc.assert(
    fc.property(fc.array(items), fc.constantFrom(1, 3, 8, 61, 300), (written, pageSize) => {
      const output = new PagedOutput(pagesOf(1, pageSize));
      const positions = written.map(({ type, value }) => {
        const { position } = output;
        while (!output.write(type, value)) {
          for (const page of pagesOf(output.pages.length, pageSize)) output.addPage(page);
        }
        return position;
      });
      const input = new PagedInput(output.pages, output.byteSize);
      for (const { type, value } of written) expect(input.read(type)).toEqual(value);
      expect(input.remainingBytes).toBe(0);
      for (const [at, { type, value }] of [...written.entries()].reverse()) {
        input.seek(positions[at]);
        expect(input.read(type)).toEqual(value);
      }
    }),
  );
});

test('short text is written and read as Buffer does it, even if it is not well formed', () => {
  const edges = [0, 0x7f, 0x80, 0x9f, 0xa0, 0xbf, 0xc1, 0xc2, 0xdf, 0xe0, 0xed, 0xef, 0xf0, 0xff];
  const pages = pagesOf(1, 1000);
  const [output, input] = [new PagedOutput(pages), new PagedInput(pages)];
  const convert = (from, value, to) => {
    output.seek(0);
    input.seek(0);
    output.write(from, value);
    return input.read(to);
  };
  const next = randomInts(7);
  for (let round = 0; round < 30_000; round++) {
    const given = Buffer.from(times(next(5), () => edges[next(edges.length)]));
    const text = String(given);
    strictEqual(convert(bytes, given, utf8), text);
    strictEqual(Buffer.compare(convert(utf8, text, bytes), Buffer.from(text)), 0);
  }
});

test('bytes lie across the pages as they are, and can be overwritten', () => {
  const pages = pagesOf(3, 3);
  const output = new PagedOutput(pages);
  expect(output.writeBytes(Buffer.from('abcdefgh'))).toBe(true);
  output.seek(2);
  output.write(u32.bigEndian, 0x31323334);
  expect(output).toMatchObject({ position: 6, byteSize: 8, remainingBytes: 3 });
  expect(pages.map((page) => String(page.toBuffer()))).toEqual(['ab1', '234', 'gh\0']);
  expect(String(new PagedInput(pages).readBytes(7))).toBe('ab1234g');
});

test('a refused write changes nothing', () => {
  const memory = new MemoryManager({ byteSize: 8192, pageSize: 4096 });
  const pages = memory.allocatePages('test', 2);
  const output = new PagedOutput(pages);
  expect(output.write(utf8, 'x'.repeat(8192))).toBe(false);
  expect(() => output.write(Note, { id: 1, text: 2 })).toThrowCode('INVALID_RECORD', /'text'/);
  memory.release(pages[1]);
  expect(() => output.write(utf8, 'x'.repeat(5000))).toThrowCode('CLOSED');
  expect(() => new PagedOutput([pages[0].asReadOnly()]).write(u8, 1)).toThrowCode('READ_ONLY');
  expect(output.byteSize).toBe(0);
  expect(pages[0].equals(Buffer.alloc(4096))).toBe(true);
  const releasing = {
    text: '',
    get id() {
      return (memory.close(), 1);
    },
  };
  expect(() => output.write(Note, releasing)).toThrowCode('CLOSED');
});

test('a getter may write to the same output', () => {
  const output = new PagedOutput(pagesOf(1, 100));
  output.write(Note, {
    id: 1,
    get text() {
      return (output.write(Note, { id: 2, text: 'in' }), 'out');
    },
  });
  const input = new PagedInput(output.pages);
  expect([input.read(Note), input.read(Note)]).toEqual([
    { id: 2, text: 'in' },
    { id: 1, text: 'out' },
  ]);
});

test('a read past the end or of foreign bytes is refused, and does not move', () => {
  const pages = pagesOf(2, 8);
  const input = new PagedInput(pages, 14);
  expect(() => input.read(Note)).toThrowCode('INVALID_RECORD', /offset 0/);
  pages[0].setUint32(0, 12);
  pages[1].setUint32(0, 13);
  expect(() => input.read(Note)).toThrowCode('INVALID_RECORD');
  pages[0].setUint32(0, 2 ** 32 - 1);
  expect(() => input.read(Note)).toThrowCode('OUT_OF_BOUNDS');
  expect(() => input.readBytes(15)).toThrowCode('OUT_OF_BOUNDS');
  for (const position of [-1, 0.5, 15])
    expect(() => input.seek(position)).toThrowCode('OUT_OF_BOUNDS');
  expect(input.position).toBe(0);
});

test('bad pages and types are refused', () => {
  for (const make of [
    () => new PagedOutput([]),
    () => new PagedOutput(undefined),
    () => new PagedOutput([Buffer.alloc(8)]),
    () => new PagedInput([...pagesOf(1, 8), ...pagesOf(1, 9)]),
    () => new PagedInput(pagesOf(1, 8), 9),
    () => new PagedInput(pagesOf(1, 8)).read('u8'),
    () => new PagedOutput(pagesOf(1, 8)).writeBytes('text'),
  ]) {
    expect(make).toThrowCode('INVALID_ARGUMENT');
  }
});
