// Values whose bytes users may have stored. A case that has been recorded must never change.

/** Layouts, each with values to write. */
export function layoutCases(lib) {
  const { array, bool, chars, f32, f64, i16, i32, i64, i8, padding, pointer, struct } = lib;
  const { u16, u32, u64, u8, union } = lib;
  const floats = [0, -0, 1.5, -2.25, Infinity, -Infinity];
  const scalars = {
    i8: [i8, [-128, -1, 127]],
    u8: [u8, [0, 255]],
    i16: [i16, [-32_768, 0x1234]],
    u16: [u16, [0x1234, 65_535]],
    i32: [i32, [-(2 ** 31), -2, 0x12345678]],
    u32: [u32, [0x12345678, 2 ** 32 - 1]],
    i64: [i64, [-(2n ** 63n), -2n, 0x0102030405060708n]],
    u64: [u64, [0x0102030405060708n, 2n ** 64n - 1n]],
    f32: [f32, floats],
    f64: [f64, [...floats, Math.PI, Number.MIN_VALUE]],
  };
  const swapped = Object.entries(scalars).map(([name, [layout, values]]) => [
    `${name}.bigEndian`,
    [layout.bigEndian, values],
  ]);
  const fields = { a: u8, b: f64, c: i16.bigEndian, d: chars(3) };
  const record = { a: 1, b: -2.5, c: -3, d: 'é' };
  return {
    ...scalars,
    ...Object.fromEntries(swapped),
    pointer: [pointer, [0n, 0x7f0011223344n]],
    bool: [bool, [false, true]],
    chars: [chars(6), ['', 'ab', 'Tromø', '\u{1F308}']],
    array: [array(i16, 3), [[1, -2, 3]]],
    struct: [struct(fields), [record]],
    packed: [struct(fields, { packed: true }), [record]],
    aligned: [struct(fields, { byteAlignment: 32 }), [record]],
    member: [struct({ a: u8, b: u16.withByteAlignment(8) }), [{ a: 1, b: 2 }]],
    padding: [struct({ a: u8, gap: padding(2), b: u8 }), [{ a: 1, b: 2 }]],
    union: [union({ bits: u32, low: u8 }), [{ bits: 0x01020304, low: 4 }]],
    nested: [
      struct({ a: bool, rows: array(struct(fields), 2) }),
      [{ a: true, rows: [record, record] }],
    ],
  };
}

/** Field types, each with values to put in a record and in a key. */
export function fieldCases(lib, { bytes, nullable, utf8 }) {
  const layouts = layoutCases(lib);
  delete layouts.union;
  const texts = ['', 'a', 'a\0', 'a\0b', 'a\x01', 'é', '\uFFFD', '\u{1F308}'];
  const buffers = ['', '00', '0001', '01', '00ff', 'ff00ff'].map((hex) => Buffer.from(hex, 'hex'));
  return {
    ...layouts,
    nan: [lib.f64, [NaN]],
    utf8: [utf8, texts],
    bytes: [bytes, buffers],
    'nullable(i32)': [nullable(lib.i32), [null, -1, 0]],
    'nullable(utf8)': [nullable(utf8), [null, '', 'a']],
    'nullable(bytes)': [nullable(bytes), [null, buffers[2]]],
  };
}

/** The record around a field's value. A field follows it, so that its end shows in the bytes. */
export const recordOf = (value) => ({ value, next: 7 });
export const schemaOf = (lib, data, type) => data.schema({ value: type, next: lib.u8 });

const mapCases = (cases, encode) =>
  Object.fromEntries(
    Object.entries(cases).map(([name, [type, values]]) => [
      name,
      values.map((value) => encode(type, value).toString('hex')).join(' '),
    ]),
  );

/** What the entry points `lib` and `data` of some version write for each case, in hexadecimal. */
export function storedBytes(lib, data) {
  const arena = lib.Arena.ofAuto();
  const fields = fieldCases(lib, data);
  const keys = (order, byteSize) =>
    mapCases(fields, (type, value) => {
      const by = [{ field: 'value', ...order }, 'next'];
      const comparator = new data.KeyComparator({ schema: schemaOf(lib, data, type), by });
      return comparator.normalizedKey(recordOf(value), byteSize);
    });
  return {
    layouts: mapCases(layoutCases(lib), (type, value) =>
      arena.allocateFrom(type, [value]).toBuffer(),
    ),
    records: mapCases(fields, (type, value) => {
      const page = arena.allocate(256);
      const output = new data.PagedOutput([page]);
      output.write(schemaOf(lib, data, type), recordOf(value));
      return page.asSlice(0, output.position).toBuffer();
    }),
    keys: keys({}),
    descendingKeys: keys({ descending: true }),
    keysWithNullsFirst: keys({ nulls: 'first' }),
    keysOfFiveBytes: keys({}, 5),
  };
}
