import fc from 'fast-check';
import { Arena, chars, f64, i16, u8 } from 'offheap-arena';
import { KeyComparator, nullable, PagedInput, PagedOutput, schema, utf8 } from 'offheap-arena/data';
import { expect, test } from 'vitest';
import { orderOf } from '../support/order.mjs';
import { pagesOf, tables } from '../support/records.mjs';

const comparatorFor = (type, order) =>
  new KeyComparator({ schema: schema({ x: type }), by: { field: 'x', ...order } });
const hex = (comparator, x, byteSize) => comparator.normalizedKey({ x }, byteSize).toString('hex');

test('records, serialized records and keys of any length compare alike', () => {
  fc.assert(
    fc.property(tables({ maxLength: 6 }), fc.nat(24), ({ records, ...options }, byteSize) => {
      const comparator = new KeyComparator(options);
      const output = new PagedOutput(pagesOf(40, 32));
      const rows = records.map((record) => {
        const { position } = output;
        output.write(options.schema, record);
        return { record, position, cut: comparator.normalizedKey(record, byteSize) };
      });
      const inputs = [new PagedInput(output.pages), new PagedInput(output.pages)];
      for (const [a, b] of rows.flatMap((a) => rows.map((b) => [a, b]))) {
        const order = orderOf(options.by)(a.record, b.record);
        inputs[0].seek(a.position);
        inputs[1].seek(b.position);
        const keys = [a, b].map(({ record }) => comparator.normalizedKey(record));
        const isDecided = comparator.isDecidedBy(byteSize);
        expect([
          comparator.compare(a.record, b.record),
          comparator.compareSerialized(...inputs),
          Buffer.compare(...keys),
          Buffer.compare(a.cut, b.cut) || (isDecided ? 0 : order),
        ]).toEqual([order, order, order, order]);
      }
    }),
    { numRuns: 300 },
  );
});

test('the bytes of keys', () => {
  const short = comparatorFor(i16);
  expect([-32768, -1, 0, 32767].map((x) => hex(short, x))).toEqual([
    '0000',
    '7fff',
    '8000',
    'ffff',
  ]);
  expect([hex(short, 0x1234, 1), hex(short, 0x1234, 4)]).toEqual(['92', '92340000']);
  expect([short.keyByteSize, short.isDecidedBy(1), short.isDecidedBy(2)]).toEqual([2, false, true]);
  expect(hex(comparatorFor(i16, { descending: true }), 0x1234, 3)).toBe('6dcb00');
  expect([7, null].map((x) => hex(comparatorFor(nullable(u8)), x))).toEqual(['0007', '0100']);
  expect(hex(comparatorFor(utf8), 'a\0b')).toBe('6101016200');
  expect(comparatorFor(utf8).keyByteSize).toBeUndefined();
});

test('bytes that mean the same value compare as equal', () => {
  const segmentOf = (bytes) => Arena.ofAuto().allocate(bytes.byteLength).copyFrom(bytes);
  const nans = [0x7ff8000000000000n, 0xfff0000000000001n].map((bits) => BigUint64Array.of(bits));
  expect(comparatorFor(f64).compareSerialized(...nans.map(segmentOf))).toBe(0);
  const texts = ['a\0b', 'a\0c'].map((text) => segmentOf(Buffer.from(text)));
  expect(comparatorFor(chars(3)).compareSerialized(...texts)).toBe(0);
});

test('a key is written in place, and says whether it is whole', () => {
  const comparator = comparatorFor(utf8);
  const target = Arena.ofAuto().allocate(6).fill(0xee);
  expect(comparator.writeNormalizedKey({ x: 'abcd' }, target, 1, 4)).toBe(false);
  expect(comparator.writeNormalizedKey({ x: 'ab' }, target, 1, 4)).toBe(true);
  expect(() => comparator.writeNormalizedKey({ x: '' }, target, 3, 4)).toThrowCode('OUT_OF_BOUNDS');
  expect(() => comparator.writeNormalizedKey({}, target, 0, 4)).toThrowCode('INVALID_RECORD');
  expect(() => comparator.normalizedKey({ x: '' }, -1)).toThrowCode('INVALID_ARGUMENT');
  expect(() => comparator.compareSerialized(target, {})).toThrowCode('INVALID_ARGUMENT');
  expect(target.toBuffer().toString('hex')).toBe('ee61620000ee');
});
