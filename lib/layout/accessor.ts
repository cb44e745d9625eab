import { invalidType, misuse, outOfBounds } from '../errors';
import { verdicts } from '../verdict';
import { codecOf } from './codec/codec-of';
import { accessOf } from './codec/segment-access';
import { followPath, type PathStep } from './path';
import type { Shape } from './shape';
import type { Accessor } from './types';

function invalidIndex(index: unknown): Error {
  if (typeof index !== 'number') return invalidType('index', 'a number', index);
  return outOfBounds(`The index of a record must be an integer of at least 0; received ${index}`);
}

const [valid, invalid] = verdicts(invalidIndex);

// The methods are closures over constants: where the engine inlines one, it folds in the offsets
// and the codec, however many other accessors the process uses.
export function createAccessor(root: Shape, path: readonly PathStep[]): Accessor<unknown> {
  const { shape, offset } = followPath(root, path);
  if (shape.kind === 'padding') throw misuse('Padding holds no value, so it has no accessor');
  const stride = root.byteSize;
  const { byteSize, decode, store } = codecOf(shape);
  const access = accessOf;
  return Object.freeze({
    get(segment: unknown, index: number | bigint = 0): unknown {
      if (typeof index === 'bigint') index = Number(index);
      (Number.isInteger(index) && index >= 0 ? valid : invalid).enforce(index);
      const { readableAt, windowOf } = access(segment);
      const at = readableAt(segment, index * stride + offset, byteSize);
      const window = windowOf(segment);
      return window.checked(decode(window.view, at));
    },
    set(segment: unknown, index: number | bigint, value: unknown): void {
      if (typeof index === 'bigint') index = Number(index);
      (Number.isInteger(index) && index >= 0 ? valid : invalid).enforce(index);
      const fault = store(segment, index * stride + offset, value);
      if (fault !== undefined) throw fault.within(...path).toError(index);
    },
  });
}
