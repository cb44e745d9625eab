import { showBytes } from '../errors';
import type { AllocationRecord } from './records';

/** How many sources or threads one line names. */
const MAX_NAMED = 3;

const totalBytes = (records: readonly AllocationRecord[]): number =>
  records.reduce((sum, record) => sum + record.byteSize, 0);

function showTotal(records: readonly AllocationRecord[]): string {
  const noun = records.length === 1 ? 'allocation' : 'allocations';
  return `${showBytes(totalBytes(records))} in ${records.length} ${noun}`;
}

function showDistinct(values: readonly string[]): string {
  const distinct = [...new Set(values)];
  const more = distinct.length > MAX_NAMED ? ` and ${distinct.length - MAX_NAMED} more` : '';
  return distinct.slice(0, MAX_NAMED).join(', ') + more;
}

function showSite(records: readonly AllocationRecord[]): string {
  const sources = showDistinct(records.map((record) => record.source));
  const threads = showDistinct(
    records.map(({ threadId }) => (threadId === 0 ? 'main thread' : `worker thread ${threadId}`)),
  );
  const frames = records[0].stack?.split('\n').map((frame) => `    ${frame}`) ?? [];
  return [`${showTotal(records)}: ${sources} (${threads})`, ...frames].join('\n');
}

/**
 * Lists records by the line that allocated them (by source, for those with no stack), largest
 * first. `verdict` ends the heading: "... in 2 allocations `verdict`". The heading says so if only 1
 * in `interval` owners were recorded.
 */
export function formatReport(
  records: readonly AllocationRecord[],
  verdict: string,
  interval = 1,
): string {
  const sites = new Map<string, AllocationRecord[]>();
  for (const record of records.toSorted((a, b) => b.byteSize - a.byteSize)) {
    const key = record.stack?.split('\n', 1)[0] ?? record.source;
    const site = sites.get(key);
    if (site) site.push(record);
    else sites.set(key, [record]);
  }
  const paragraphs = [...sites.values()]
    .map((site) => ({ bytes: totalBytes(site), text: showSite(site) }))
    .sort((a, b) => b.bytes - a.bytes)
    .map((site) => site.text);
  const sample = interval > 1 ? `, in a sample of 1 in ${Number(interval.toFixed(2))}` : '';
  return [`offheap-arena: ${showTotal(records)} ${verdict}${sample}`, ...paragraphs].join('\n\n');
}
