// The order of records as the documentation states it, in plain JavaScript.

function compareValues(a, b) {
  if (typeof a === 'string') return Buffer.compare(Buffer.from(a), Buffer.from(b));
  if (a instanceof Uint8Array) return Buffer.compare(a, b);
  if (typeof a === 'object') {
    const names = Object.keys(a);
    return names.reduce((order, name) => order || compareValues(a[name], b[name]), 0);
  }
  if (Number.isNaN(a) || Number.isNaN(b)) return Number.isNaN(a) - Number.isNaN(b);
  return (a > b) - (a < b);
}

/** A comparison function for the `by` option of a sort. */
export function orderOf(by) {
  const fields = [by].flat().map((it) => (typeof it === 'string' ? { field: it } : it));
  return (x, y) => {
    for (const { field, descending, nulls } of fields) {
      const [a, b] = [x[field], y[field]];
      if (a === null && b === null) continue;
      if (a === null || b === null) return (a === null) === (nulls === 'first') ? -1 : 1;
      const order = compareValues(a, b);
      if (order !== 0) return descending ? -order : order;
    }
    return 0;
  };
}

export const sorted = (records, by) => records.toSorted(orderOf(by));
