import { expect, test } from 'vitest';
import { runNode } from '../../support/child.mjs';

test('the example sorts the cities, with spills and progress', async () => {
  const { status, stdout, stderr } = await runNode(['examples/sort-cities.mjs']);
  expect({ status, stderr }).toMatchObject({ status: 0 });
  expect(stderr).toMatch(/reading[^]*emitting[^]*done/);
  expect(stdout).toMatch(/AD .*AE .*Sorted \d{6} cities.* with [1-9]\d* runs on disk.*GeoNames/s);
});
