import type { RecordFormat } from '../../schema/format';

/** Whether fixed-size records of one format can be read as they are by the other. */
export function hasSameBytes(a: RecordFormat, b: RecordFormat): boolean {
  if (a.fixedByteSize === 0 || a.fixedByteSize !== b.fixedByteSize) return false;
  return (
    a.columns.length === b.columns.length &&
    a.columns.every((ours, index) => {
      const theirs = b.columns[index];
      return (
        ours.name === theirs.name &&
        ours.offset === theirs.offset &&
        ours.presenceOffset === theirs.presenceOffset &&
        ours.variable === undefined &&
        theirs.variable === undefined &&
        ours.shape === theirs.shape
      );
    })
  );
}
