import { outOfMemory } from '../../errors';
import { native as blocks } from '../../memory/native';
import { granted, type Handle, native } from './native';

/**
 * Zeroed native bytes that V8 does not know of. It takes large ArrayBuffers for garbage to come,
 * and collects the whole heap for every 64 MiB of them, which can cost more than the sort itself.
 */
export class HiddenBuffer {
  /** Native code takes it wherever it takes a typed array. */
  readonly handle: Handle<'bytes'>;

  constructor(
    readonly byteSize: number,
    private readonly onFree: (buffer: HiddenBuffer) => void,
  ) {
    const handle = native.allocateHidden(byteSize);
    if (handle === undefined) throw outOfMemory(byteSize);
    this.handle = handle;
  }

  /** Shows the bytes to `work`, which must not give them to user code, until it has ended. */
  async reveal<Result>(work: (bytes: Uint8Array) => Promise<Result>): Promise<Result> {
    const window = granted(native.wrapHidden(this.handle));
    try {
      return await work(new Uint8Array(window));
    } finally {
      blocks.revokeView(window, 0, true);
    }
  }

  /** Neither a task nor `reveal` may be using it. Safe to repeat. */
  free(): void {
    native.freeHidden(this.handle);
    this.onFree(this);
  }
}
