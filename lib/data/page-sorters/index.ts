export { KeyComparator } from './comparator';
export { FixedLengthRecordSorter } from './fixed-length';
export { NormalizedKeySorter, type NormalizedKeySorterOptions } from './normalized-key';
export type { InMemorySorter, SorterOptions } from './sorter';
