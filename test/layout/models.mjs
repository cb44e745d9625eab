// Random layouts, each with an independent account of its C declaration and its values.
import fc from 'fast-check';
import * as lib from 'offheap-arena';

const integer = (bits, signed) =>
  fc.integer({ min: signed ? -(2 ** (bits - 1)) : 0, max: 2 ** (signed ? bits - 1 : bits) - 1 });
const unsigned64 = fc.bigInt({ min: 0n, max: 2n ** 64n - 1n });

/** For each value layout: its C type, Buffer's name for it, and its values. */
export const VALUES = {
  i8: { c: 'int8_t', buffer: 'Int8', values: integer(8, true) },
  u8: { c: 'uint8_t', buffer: 'UInt8', values: integer(8, false) },
  i16: { c: 'int16_t', buffer: 'Int16', values: integer(16, true) },
  u16: { c: 'uint16_t', buffer: 'UInt16', values: integer(16, false) },
  i32: { c: 'int32_t', buffer: 'Int32', values: integer(32, true) },
  u32: { c: 'uint32_t', buffer: 'UInt32', values: integer(32, false) },
  i64: { c: 'int64_t', buffer: 'BigInt64', values: unsigned64.map((n) => BigInt.asIntN(64, n)) },
  u64: { c: 'uint64_t', buffer: 'BigUInt64', values: unsigned64 },
  f32: { c: 'float', buffer: 'Float', values: fc.float({ noNaN: true }) },
  f64: { c: 'double', buffer: 'Double', values: fc.double({ noNaN: true }) },
  bool: { c: '_Bool', buffer: 'UInt8', values: fc.boolean() },
  pointer: { c: 'void *', buffer: 'BigUInt64', values: unsigned64 },
};

/** Plain descriptions of structs and unions. `alignments` are the explicit ones to try. */
export function groupModels({ alignments = [8, 16, 64], maxFields = 5, maxCount = 12 } = {}) {
  const alignment = fc.oneof(
    { arbitrary: fc.constant(undefined), weight: 6 },
    fc.constantFrom(...alignments),
  );
  const size = fc.integer({ min: 1, max: maxCount });
  const value = fc.record({
    kind: fc.constant('value'),
    type: fc.constantFrom(...Object.keys(VALUES), 'f32', 'f32', 'f64'),
    isBig: fc.boolean(),
  });
  return fc.letrec((tie) => ({
    part: fc.oneof(
      { maxDepth: 2 },
      { arbitrary: value, weight: 5 },
      fc.record({ kind: fc.constant('chars'), size }),
      fc.record({ kind: fc.constant('array'), element: tie('part'), size }),
      tie('group'),
    ),
    field: fc.record({ model: tie('part'), alignment }),
    group: fc
      .record({
        kind: fc.constantFrom('struct', 'struct', 'struct', 'union'),
        fields: fc.array(tie('field'), { minLength: 1, maxLength: maxFields }),
        padding: fc.option(size, { freq: 1, nil: undefined }),
        paddingAt: fc.nat(4 * maxFields),
        packed: fc.constantFrom(false, false, false, true),
        alignment,
      })
      .map(({ fields, padding = 3, paddingAt, ...group }) => {
        const filler = { model: { kind: 'padding', size: padding } };
        const all = paddingAt <= fields.length ? fields.toSpliced(paddingAt, 0, filler) : fields;
        return { ...group, fields: all.map((field, index) => ({ ...field, name: `f${index}` })) };
      }),
  })).group;
}

export function layoutOf(model) {
  if (model.kind === 'value') return model.isBig ? lib[model.type].bigEndian : lib[model.type];
  if (model.kind === 'array') return lib.array(layoutOf(model.element), model.size);
  if (!model.fields) return lib[model.kind](model.size);
  const fields = model.fields.map((field) => {
    const layout = layoutOf(field.model);
    // C cannot lower an alignment this way, so the models only raise it.
    const isRaised = field.alignment >= layout.byteAlignment;
    return [field.name, isRaised ? layout.withByteAlignment(field.alignment) : layout];
  });
  const options = { packed: model.packed, byteAlignment: model.alignment };
  return lib[model.kind](Object.fromEntries(fields), options);
}

/** The C declaration of `name` as a `model`. */
export function declare(model, name) {
  if (model.kind === 'value') return `${VALUES[model.type].c} ${name}`;
  if (model.kind === 'array') return declare(model.element, `${name}[${model.size}]`);
  if (!model.fields) return `char ${name}[${model.size}]`;
  const aligned = (alignment) => (alignment ? `__attribute__((aligned(${alignment})))` : '');
  const members = model.fields.map((field) => {
    const isRaised = field.alignment >= layoutOf(field.model).byteAlignment;
    return `${declare(field.model, field.name)} ${isRaised ? aligned(field.alignment) : ''};`;
  });
  const attributes = `${model.packed ? '__attribute__((packed))' : ''} ${aligned(model.alignment)}`;
  return `${model.kind} ${attributes} { ${members.join(' ')} } ${name}`;
}

/** Every value and text in a model, with its path. Of an array, `indexes(size)` are visited. */
export function leavesOf(model, indexes = (size) => [...Array(size).keys()], path = []) {
  if (model.kind === 'array') {
    return indexes(model.size).flatMap((at) => leavesOf(model.element, indexes, [...path, at]));
  }
  if (!model.fields) return model.kind === 'padding' ? [] : [{ model, path }];
  return model.fields.flatMap((field) => leavesOf(field.model, indexes, [...path, field.name]));
}

/** Records that fit a model. Of a union, they hold one member. */
export function valuesOf(model) {
  if (model.kind === 'value') return VALUES[model.type].values;
  if (model.kind === 'chars') {
    return fc
      .array(fc.constantFrom('a', 'Z', '\x7f', 'é', '€', '🌈'), { maxLength: model.size })
      .map((points) => {
        while (Buffer.byteLength(points.join('')) > model.size) points.pop();
        return points.join('');
      });
  }
  if (model.kind === 'array') {
    return fc.array(valuesOf(model.element), { minLength: model.size, maxLength: model.size });
  }
  const fields = model.fields
    .filter((field) => field.model.kind !== 'padding')
    .map((field) => [field.name, valuesOf(field.model)]);
  const record = (entries) => fc.record(Object.fromEntries(entries), { noNullPrototype: true });
  return model.kind === 'struct' ? record(fields) : fc.oneof(...fields.map((it) => record([it])));
}

export const valueAt = (record, path) => path.reduce((part, step) => part?.[step], record);

/** The bytes that `record` should become, written with Buffer's own methods. */
export function expectedBytes(model, record) {
  const layout = layoutOf(model);
  const bytes = Buffer.alloc(layout.byteSize);
  for (const { model: leaf, path } of leavesOf(model)) {
    const value = valueAt(record, path);
    if (value === undefined) continue;
    const offset = layout.offsetOf(...path);
    if (leaf.kind === 'chars') {
      bytes.write(value, offset);
    } else {
      const name = VALUES[leaf.type].buffer;
      const order = name.endsWith('8') ? '' : leaf.isBig ? 'BE' : 'LE';
      bytes[`write${name}${order}`](leaf.type === 'bool' ? Number(value) : value, offset);
    }
  }
  return bytes;
}
