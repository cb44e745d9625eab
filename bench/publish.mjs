// Renders saved results as the table in docs/benchmarks.md and the chart beside it.
import { readFileSync, writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { isMet, round, tally, targetOf } from './harness.mjs';

/** @typedef {import('./harness.mjs').Result} Result */

const page = new URL('../docs/benchmarks.md', import.meta.url);
const HEADING = '## Results';

/** @param {Result} result */
function tableRow(result) {
  const { work, value, unit, detail } = result;
  const target = `${targetOf(result)}${isMet(result) ? '' : ', **missed**'}`;
  return `| ${work} | ${round(value)}${unit} | ${target} | ${detail} |`;
}

/**
 * One bar for each speed-up, on a logarithmic scale from 1x, with a tick at its target.
 * @param {Result[]} results
 */
function chart(results) {
  const [left, decade, rowHeight, top] = [760, 150, 22, 44];
  const x = (/** @type {number} */ ratio) => Math.round(left + decade * Math.log10(ratio));
  const height = top + rowHeight * results.length + 10;
  const grid = [1, 10, 100].map(
    (ratio) =>
      `<path d="M${x(ratio)} ${top - 4}V${height - 6}" stroke="#bbb"/>` +
      `<text x="${x(ratio)}" y="${top - 10}" text-anchor="middle">${ratio}x</text>`,
  );
  const rows = results.map((result, index) => {
    const { work, value, unit, atLeast } = result;
    const y = top + rowHeight * index;
    const label = `${work}${unit.replace('x faster than', ', against')}`.replaceAll('&', '&amp;');
    const end = x(Math.max(value, 0.7));
    const colour = isMet(result) ? '#2a7ab0' : '#d9822b';
    const tick = atLeast === undefined ? '' : `<path d="M${x(atLeast)} ${y}v18" stroke="#000"/>`;
    return (
      `<text x="${left - 30}" y="${y + 13}" text-anchor="end">${label}</text>` +
      `<path d="M${left} ${y + 9}H${end}" stroke="${colour}" stroke-width="13"/>${tick}` +
      `<text x="${Math.max(end, x(atLeast ?? 1)) + 6}" y="${y + 13}">${round(value)}x</text>`
    );
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1130 ${height}" font-family="sans-serif" font-size="11">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    '<text x="10" y="20" font-size="14">Times faster than the peer. A tick marks the target; orange missed it.</text>',
    ...grid,
    ...rows,
    '</svg>\n',
  ].join('\n');
}

/** @param {{ machine: string, suites: Record<string, Result[]> }} saved */
export async function publish({ machine, suites }) {
  const results = Object.keys(suites)
    .sort()
    .flatMap((name) => suites[name]);
  const speedUps = results.filter(({ unit }) => unit.startsWith('x faster than'));
  writeFileSync(new URL('benchmarks.svg', page), chart(speedUps));

  const text = [
    readFileSync(page, 'utf8').split(HEADING)[0] + HEADING,
    `On ${machine}, ${tally(results)} targets are met.`,
    '![Speed-ups against each peer](benchmarks.svg)',
    ['| Work | Result | Target | Raw figures |', '|-|-|-|-|', ...results.map(tableRow)].join('\n'),
  ].join('\n\n');
  writeFileSync(page, await format(text, { ...(await resolveConfig(page)), parser: 'markdown' }));
}
