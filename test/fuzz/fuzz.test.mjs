import { expect, test } from 'vitest';
import { runNode } from '../support/child.mjs';

test('a quick run of the fuzzer draws every operation, shared ones too, and agrees with its model', async () => {
  const { status, stdout, stderr } = await runNode([
    '--expose-gc',
    'test/fuzz/run.mjs',
    '20000',
    '1',
  ]);
  expect(stderr).toBe('');
  expect([status, stdout]).toEqual([0, '20000 operations of seed 1 agreed with the model\n']);
});
