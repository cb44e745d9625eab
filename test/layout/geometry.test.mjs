import fc from 'fast-check';
import * as lib from 'offheap-arena';
import { describe, expect, test } from 'vitest';
import { hasCompiler, runC } from './compiler.mjs';
import { declare, groupModels, layoutOf, leavesOf } from './models.mjs';

const { array, chars, f32, f64, i8, i32, i64, padding, struct, u8, u16, u32, union } = lib;

describe('sizes and offsets', () => {
  test.skipIf(!hasCompiler)('are those of the C compiler, for 400 random types', () => {
    const types = fc.sample(groupModels(), 400).map((model, index) => {
      const layout = layoutOf(model);
      const name = `T${index}`;
      const paths = leavesOf(model, (size) => [size - 1]).map((leaf) => leaf.path);
      const designators = paths.map((path) =>
        path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`)).join(''),
      );
      return {
        declaration: `typedef ${declare(model, name)};`,
        inC: [
          `sizeof(${name})`,
          `_Alignof(${name})`,
          ...designators.map((designator) => `offsetof(${name}, ${designator.slice(1)})`),
        ],
        ours: [layout.byteSize, layout.byteAlignment, ...paths.map((it) => layout.offsetOf(...it))],
      };
    });
    const printed = runC(`
      #include <stddef.h>
      #include <stdint.h>
      #include <stdio.h>
      ${types.map((type) => type.declaration).join('\n')}
      static const size_t all[] = { ${types.flatMap((type) => type.inC).join(',\n')} };
      int main(void) {
        for (size_t i = 0; i < sizeof all / sizeof *all; i++) printf("%zu ", all[i]);
      }`);
    const numbers = printed.trim().split(' ').map(Number);
    for (const { declaration, ours } of types) {
      expect(ours, declaration).toEqual(numbers.splice(0, ours.length));
    }
  });

  test('pad between fields and at the end', () => {
    expect(struct({ a: u8, b: i32 }).byteSize).toBe(8);
    expect(struct({ a: i64, b: i32 })).toMatchObject({ byteSize: 16, byteAlignment: 8 });
    expect(union({ a: chars(5), b: u32 })).toMatchObject({ byteSize: 8, byteAlignment: 4 });
  });

  test('leave no gaps when packed', () => {
    const packed = struct({ a: i8, b: u16, c: f32, d: i64 }, { packed: true });
    expect([...'abcd'].map((name) => packed.offsetOf(name))).toEqual([0, 1, 3, 7]);
    expect(packed).toMatchObject({ byteSize: 15, byteAlignment: 1 });
  });

  test.skipIf(!hasCompiler)('are those of #pragma pack', () => {
    const Inner = struct({ x: u8, y: f64 });
    const fields = {
      a: u8,
      b: u32,
      c: Inner,
      d: u8.withByteAlignment(16),
      e: array(i64, 2),
      f: u8,
    };
    const body = 'char a; int b; Inner c; _Alignas(16) char d; long long e[2]; char f;';
    const cases = [1, 2, 4, 8, 16].flatMap((packed) =>
      ['struct', 'union'].map((kind) => ({ packed, kind, name: `${kind}${packed}` })),
    );
    const names = Object.keys(fields);
    const printed = runC(`
      #include <stddef.h>
      #include <stdio.h>
      typedef struct { char x; double y; } Inner;
      ${cases.map((it) => `#pragma pack(${it.packed})\ntypedef ${it.kind} { ${body} } ${it.name};`).join('\n')}
      #pragma pack()
      static const size_t all[] = { ${cases.flatMap(({ name }) => [
        `sizeof(${name})`,
        `_Alignof(${name})`,
        ...names.map((field) => `offsetof(${name}, ${field})`),
      ])} };
      int main(void) {
        for (size_t i = 0; i < sizeof all / sizeof *all; i++) printf("%zu ", all[i]);
      }`);
    const ours = cases
      .map(({ kind, packed }) => lib[kind](fields, { packed }))
      .flatMap((it) => [it.byteSize, it.byteAlignment, ...names.map((name) => it.offsetOf(name))]);
    expect(ours).toEqual(printed.trim().split(' ').map(Number));
  });

  test('follow an explicit alignment, up or down', () => {
    expect(struct({ a: u8, b: f64.withByteAlignment(2) }).byteSize).toBe(10);
    expect(struct({ a: u8, b: u8.withByteAlignment(32) }).offsetOf('b')).toBe(32);
    expect(struct({ a: u8 }, { byteAlignment: 64 }).byteSize).toBe(64);
    expect(f64.byteAlignment).toBe(8);
  });

  test('stay exact beyond 4 GiB', () => {
    const huge = struct({ head: u8, body: array(f64, 2 ** 33), tail: u8 });
    expect(huge.offsetOf('tail')).toBe(8 + 2 ** 36);
    expect(huge.offsetOf('body', 2 ** 32 + 1)).toBe(16 + 2 ** 35);
  });

  test('allow a flexible array member', () => {
    const header = struct({ count: u16, items: array(f64, 0) });
    expect([header.byteSize, header.offsetOf('items')]).toEqual([8, 8]);
  });
});

describe('paths', () => {
  const grid = array(array(struct({ x: i32, y: i32 }), 10), 10);

  test('lead through arrays and structs', () => {
    expect([grid.offsetOf(0, 1, 'y'), grid.offsetOf(1, 0, 'x'), grid.offsetOf()]).toEqual([
      12, 80, 0,
    ]);
  });

  test.each([
    [[10], /index below 10/],
    [[-1], /-1/],
    [[0.5], /0\.5/],
    [['0'], /'0'/],
    [[0, 0, 'z'], /'z'.*x, y/],
    [[0, 0, 'toString'], /toString/],
    [[0, 0, 0], /Unknown field 0/],
    [[0, 0, 'x', 'y'], /i32 has no parts/],
  ])('%j is refused', (path, message) => {
    expect(() => grid.offsetOf(...path)).toThrowCode('INVALID_ARGUMENT', message);
    expect(() => grid.accessor(...path)).toThrowCode('INVALID_ARGUMENT', message);
  });
});

describe('definitions', () => {
  test.each([
    [() => struct({ b: u8, 0: u8 }), /'0'/],
    [() => struct({ ['__proto__']: u8 }), /__proto__/],
    [() => union({ __proto__: u8, a: u8 }), /__proto__/],
    [() => struct({ [Symbol('s')]: u8 }), /Symbol\(s\)/],
    [() => struct({}), /a field/],
    [() => struct([u8]), /an object/],
    [() => struct(u8), /an object/],
    [() => struct({ id: 'u32' }), /'id' must be a layout/],
    [() => struct({ id: undefined }), /'id' must be a layout/],
    [() => struct({ a: u8 }, { pack: true }), /'pack'/],
    [() => struct({ a: u8 }, { packed: 3 }), /packed/],
    [() => struct({ a: u8 }, { byteAlignment: 3 }), /power of two/],
    [() => u8.withByteAlignment(0), /power of two/],
    [() => array(u8, -1), /count/],
    [() => array(f64, 2 ** 52), /size/],
    [() => array(padding(1), 2), /padding/],
    [() => chars(1.5), /byteSize/],
    [() => padding('3'), /byteSize/],
    [() => struct({ a: u8, gap: padding(1) }).accessor('gap'), /Padding/],
  ])('%s is refused', (define, message) => {
    expect(define).toThrowCode('INVALID_ARGUMENT', message);
  });

  test('are immutable, and keep nothing of the object they were given', () => {
    const fields = { a: u8, b: u32 };
    const layout = struct(fields);
    fields.a = f64;
    expect(() => (layout.byteSize = 1)).toThrow(TypeError);
    expect(layout.offsetOf('b')).toBe(4);
  });

  test('cannot be forged', () => {
    const shape = { kind: 'value', type: 'f64', byteSize: 1, byteAlignment: 1 };
    expect(() => new u8.constructor(Symbol('layout'), shape)).toThrowCode('INVALID_ARGUMENT');
    for (const fake of [{ ...u8 }, Object.create(u8), new Proxy(u8, {})]) {
      expect(() => array(fake, 1)).toThrowCode('INVALID_ARGUMENT', /layout/);
    }
  });

  test('print as they were written', () => {
    const layout = struct({ id: u32.bigEndian, tags: array(chars(4), 2) });
    expect(String(layout)).toBe('struct({ id: u32.bigEndian, tags: array(chars(4), 2) })');
  });
});
