import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runNode } from '../../support/child.mjs';
import { tempFolder } from '../../support/machine.mjs';

function sortFile(content, ...args) {
  const path = join(tempFolder(), 'input.ndjson');
  writeFileSync(path, content);
  return runNode(['examples/sort-ndjson.mjs', path, ...args]);
}

test('it sorts past its budget, and changes no line', async () => {
  const rows = Array.from({ length: 8000 }, (_, id) => ({
    id,
    n: (id * 7919) % 100,
    s: `é${id % 7}`,
  }));
  const lineOf = ({ id, n, s }) => `{ "id":${id}.0, "a": {"n": ${n}},"s":"${s}" }\r\n`;
  const text = `\uFEFF${rows.map(lineOf).join(' \r\n')}{"id":"no ending"}`;
  const { status, stdout, stderr } = await sortFile(text, 's:desc', 'a.n', '--memory', '0.25');
  rows.sort((a, b) => b.s.localeCompare(a.s) || a.n - b.n);
  expect(status).toBe(0);
  expect(stdout === `${rows.map(lineOf).join('')}{"id":"no ending"}\r\n`).toBe(true);
  expect(stderr).toMatch(/reading \d+%[^]*done 100%: 8001 lines read, 0\.[1-9]/);
});

test.each([
  ['{"a":1}\n\n{"a":\n', /line 3: /],
  [Buffer.from('{"a":1}\n{"a":"é"}\n', 'latin1'), /line 2: it is not UTF-8/],
  ['{"b":1}\n', /no line has the field "a"/],
])('it says what is wrong with a bad file (%#)', async (content, message) => {
  const stderr = expect.stringMatching(message);
  expect(await sortFile(content, 'a')).toMatchObject({ status: 1, stdout: '', stderr });
});
