import { checkInteger } from '../checks';
import { invalidValue, misuse, show } from '../errors';
import { type Shape, showShape } from './shape';

/** A field name or an array index. */
export type PathStep = string | number;

/** Renders a path as JavaScript would spell it: `corners[2].x`. */
export function showPath(path: readonly PathStep[]): string {
  const steps = path.map((step, depth) => {
    if (typeof step === 'number') return `[${step}]`;
    return depth === 0 ? step : `.${step}`;
  });
  return steps.join('');
}

/** Finds the part of `root` that a caller's path names. */
export function followPath(
  root: Shape,
  path: readonly unknown[],
): { shape: Shape; offset: number } {
  let shape = root;
  let offset = 0;
  for (const [depth, step] of path.entries()) {
    const name = `Step ${depth + 1} of the path`;
    if (shape.kind === 'array') {
      checkInteger(name, step);
      if (step >= shape.count) throw invalidValue(name, `an index below ${shape.count}`, step);
      shape = shape.element;
      offset += step * shape.byteSize;
    } else if (shape.kind === 'struct' || shape.kind === 'union') {
      const field = shape.fields.find((candidate) => candidate.name === step);
      if (field === undefined) {
        const names = shape.fields.map((candidate) => candidate.name).join(', ');
        throw misuse(`Unknown field ${show(step)}; the fields are ${names}`);
      }
      shape = field.shape;
      offset += field.offset;
    } else {
      throw misuse(`${name} is ${show(step)}, but ${showShape(shape)} has no parts`);
    }
  }
  return { shape, offset };
}
