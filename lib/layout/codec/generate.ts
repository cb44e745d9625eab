import {
  type ArrayShape,
  type CharsShape,
  dataFieldsOf,
  gapsOf,
  type GroupShape,
  type Shape,
  type ValueShape,
} from '../shape';
import { zeroBytes } from './bytes';
import type { Codec, PartialCodec } from './codec';
import { compile, quote } from './compile';
import { isListOf, notAList, notAnObject } from './fault';
import { leafOf, SMALL_INTEGERS } from './leaf-of';
import { accessOf } from './segment-access';

/** A part with more values than this keeps a codec of its own, as huge functions stay slow. */
const MAX_INLINE_VALUES = 32;

/** Code for some thousands of fields overflows the stack. */
const MAX_FIELDS = 256;

const FLOAT_METHODS: Partial<Record<string, string>> = { f32: 'Float32', f64: 'Float64' };

/**
 * Generates straight-line code for a struct or short array, so that each property access sees one
 * name and one kind of object. Returns undefined if the closures of ./codec-of must do.
 */
export function generateCodec(
  shape: GroupShape | ArrayShape,
  codecOf: (shape: Shape) => Codec,
): PartialCodec | undefined {
  if (shape.kind === 'array' && countValues(shape) > MAX_INLINE_VALUES) return undefined;
  if (shape.kind !== 'array' && shape.fields.length > MAX_FIELDS) return undefined;
  const source = new CodecSource(codecOf);
  const record = source.addParts(shape, 0, 'value', []);
  const checks = source.checks.join('\n');
  const writes = source.writes.join('\n');
  const store = `store(segment, offset, value) {
    ${checks}
    const { writableAt, windowOf } = accessOf(segment);
    const at = writableAt(segment, offset, ${shape.byteSize});
    const window = windowOf(segment);
    const view = window.view;
    ${writes}
    window.checked();
  }`;
  return compile<PartialCodec>(
    { accessOf, zeroBytes, isListOf, notAList, notAnObject, ...source.scope },
    `return {
      decode(view, at) { return ${record}; },
      encode(view, at, value) { ${checks}\n${writes} },
      ${source.canStoreDirectly ? store : ''}
    };`,
  );
}

function countValues(shape: Shape): number {
  if (shape.kind === 'array') return 1 + shape.count * countValues(shape.element);
  if (shape.kind !== 'struct') return 1;
  return shape.fields.reduce((sum, field) => sum + countValues(field.shape), 1);
}

/**
 * Collects the statements of one codec. Each `add` method takes the part's offset, the variable
 * that holds its value and its path as literals, and returns the expression that decodes it.
 */
class CodecSource {
  readonly scope: Record<string, unknown> = {};
  /** Read each of the caller's values once, into a variable, and check it. */
  readonly checks: string[] = [];
  readonly writes: string[] = [];
  /** True while `writes` can neither fail nor run user code. */
  canStoreDirectly = true;
  #names = 0;

  constructor(private readonly codecOf: (shape: Shape) => Codec) {}

  addParts(shape: GroupShape | ArrayShape, offset: number, value: string, path: string[]): string {
    const part = (child: Shape, start: number, step: string): string => {
      const variable = `v${this.#names++}`;
      this.checks.push(`const ${variable} = ${value}[${step}];`);
      return this.#add(child, offset + start, variable, [...path, step]);
    };
    if (shape.kind === 'array') {
      const { element, count } = shape;
      this.#require(`isListOf(${value}, ${count})`, `notAList(${value}, ${count})`, path);
      const elements = Array.from({ length: count }, (_, index) =>
        part(element, index * element.byteSize, String(index)),
      );
      return `[${elements.join(', ')}]`;
    }
    const isObject = `typeof ${value} === 'object' && ${value} !== null`;
    this.#require(isObject, `notAnObject(${value})`, path);
    const fields = dataFieldsOf(shape).map(
      (field) => `${quote(field.name)}: ${part(field.shape, field.offset, quote(field.name))}`,
    );
    for (const gap of gapsOf(shape)) this.#zero(offset + gap.offset, gap.byteSize);
    return `{ ${fields.join(', ')} }`;
  }

  #add(shape: Shape, offset: number, value: string, path: string[]): string {
    if (shape.kind === 'value' || shape.kind === 'chars') {
      return this.#addLeaf(shape, `at + ${offset}`, value, path);
    }
    const isInlined = shape.kind === 'struct' || shape.kind === 'array';
    if (isInlined && countValues(shape) <= MAX_INLINE_VALUES) {
      return this.addParts(shape, offset, value, path);
    }
    const { decode, encode } = this.codecOf(shape);
    this.canStoreDirectly = false;
    this.writes.push(`{
      const fault = ${this.#bind(encode)}(view, at + ${offset}, ${value});
      if (fault !== undefined) return fault.within(${path.join(', ')});
    }`);
    return `${this.#bind(decode)}(view, at + ${offset})`;
  }

  // Numbers are spelt out because the engine inlines only so many calls into one function.
  #addLeaf(shape: ValueShape | CharsShape, at: string, value: string, path: string[]): string {
    const { accepts, refuse, read, write } = leafOf(shape);
    const type = shape.kind === 'value' ? shape.type : 'chars';
    const integer = type in SMALL_INTEGERS ? SMALL_INTEGERS[type as 'i8'] : undefined;
    const test = integer
      ? `Number.isInteger(${value}) && ${value} >= ${integer.min} && ${value} <= ${integer.max}`
      : `${this.#bind(accepts)}(${value})`;
    this.#require(test, `${this.#bind(refuse)}(${value})`, path);

    const method = integer?.method ?? FLOAT_METHODS[type];
    if (shape.kind === 'chars' || method === undefined) {
      this.writes.push(`${this.#bind(write)}(view, ${at}, ${value});`);
      return `${this.#bind(read)}(view, ${at})`;
    }
    this.writes.push(`view.set${method}(${at}, ${value}, ${shape.littleEndian});`);
    return `view.get${method}(${at}, ${shape.littleEndian})`;
  }

  #require(test: string, fault: string, path: string[]): void {
    this.checks.push(`if (!(${test})) return ${fault}.within(${path.join(', ')});`);
  }

  #zero(offset: number, byteSize: number): void {
    if (byteSize >= 8) {
      this.writes.push(`zeroBytes(view, at + ${offset}, ${byteSize});`);
      return;
    }
    for (const width of [1, 2, 4].filter((bit) => byteSize & bit)) {
      this.writes.push(`view.setUint${width * 8}(at + ${offset + (byteSize & (width - 1))}, 0);`);
    }
  }

  #bind(value: unknown): string {
    const name = `f${this.#names++}`;
    this.scope[name] = value;
    return name;
  }
}
