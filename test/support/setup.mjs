import fc from 'fast-check';
import { expect } from 'vitest';

fc.configureGlobal({ seed: Number(process.env.SEED ?? 20_000_101) });

expect.extend({
  /** `expect(fn).toThrowCode('CLOSED', /optional message/)`; after `.rejects` it takes the error. */
  toThrowCode(received, code, pattern = /./) {
    let error = received;
    if (typeof received === 'function') {
      try {
        received();
        error = undefined;
      } catch (thrown) {
        error = thrown;
      }
    }
    const expected = `ERR_OFFHEAP_${code}`;
    const actual = error === undefined ? 'no error' : `${error.code}: ${error.message}`;
    return {
      pass: error?.code === expected && pattern.test(error.message),
      message: () => `expected ${expected} matching ${pattern}, got ${actual}`,
    };
  },
});
