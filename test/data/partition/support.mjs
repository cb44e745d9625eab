import fc from 'fast-check';

export const PARTITION_COUNT = 4;

/** Appends whose bytes differ from each other's, mostly small, some of several pages. */
export const appends = (pageSize, more = {}) =>
  fc
    .array(
      fc.record({
        partition: fc.nat(PARTITION_COUNT - 1),
        size: fc.oneof(
          { arbitrary: fc.integer({ min: 1, max: pageSize / 2 }), weight: 5 },
          fc.integer({ min: 1, max: 5 * pageSize }),
          fc.constantFrom(pageSize, 2 * pageSize),
        ),
        isEvent: fc.nat(7).map((it) => it === 3),
        ...more,
      }),
      { maxLength: 60, size: 'max' },
    )
    .map((list) =>
      list.map((it, id) => ({ ...it, bytes: Buffer.alloc(it.size).map((_, at) => 31 * id + at) })),
    );

/** The pages that one partition's appends make, as the documentation states it. */
export function pagesOf(list, { pageSize, splitRecords }) {
  const pages = [];
  let open;
  for (const { partition, bytes, isEvent } of list) {
    const isAlone = isEvent || (!splitRecords && bytes.length > pageSize);
    if (isAlone || (!splitRecords && open?.bytes.length + bytes.length > pageSize))
      open = undefined;
    for (const [at, byte] of bytes.entries()) {
      if (open === undefined || open.bytes.length === pageSize) {
        pages.push((open = { partition, isEvent, bytes: [] }));
      }
      open.bytes.push(byte);
      open.pagesToFollow = Math.ceil((bytes.length - at - 1) / pageSize);
    }
    if (isAlone) open = undefined;
  }
  return pages;
}

export const copyOf = ({ segment, ...page }) => ({ ...page, bytes: [...segment.toBuffer()] });
