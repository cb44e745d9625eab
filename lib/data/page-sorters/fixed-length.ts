import { checkOptions } from '../../checks';
import { misuse } from '../../errors';
import type { RecordFormat } from '../../schema/format';
import { descriptorOf, type Key, Kind } from '../../schema/key';
import type { PageList } from '../pages/page-list';
import { native } from './native';
import { InMemorySorter, type SorterOptions, type Storage } from './sorter';

/** A record is followed by its place in the order of writing, which decides ties. */
const SEQUENCE_BYTE_SIZE = 4;

/**
 * Sorts fixed-size records where they lie in the pages. Each takes its own size and 4 bytes, and
 * none spans pages.
 */
export class FixedLengthRecordSorter<Value, Input = Value> extends InMemorySorter<Value, Input> {
  /**
   * Makes an empty sorter over `options.pages`.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, also if the schema's records vary in size.
   */
  constructor(options: SorterOptions<Value, Input>) {
    checkOptions(options, ['schema', 'by', 'pages']);
    super(options, recordStorage);
  }
}

function recordStorage(list: PageList, format: RecordFormat, key: Key): Storage {
  const { fixedByteSize } = format;
  if (fixedByteSize === 0) {
    throw misuse(
      'Records with a utf8, bytes or json field vary in size; use a NormalizedKeySorter',
    );
  }
  const slotByteSize = fixedByteSize + SEQUENCE_BYTE_SIZE;
  const sequence = new DataView(new ArrayBuffer(SEQUENCE_BYTE_SIZE));
  const descriptor = descriptorOf({ fixedByteSize: slotByteSize, minByteSize: slotByteSize }, [
    ...key.parts,
    {
      kind: Kind.Unsigned,
      offset: fixedByteSize,
      width: SEQUENCE_BYTE_SIZE,
      presenceOffset: undefined,
      descending: false,
      nullsFirst: false,
    },
  ]);
  return {
    slotByteSize,
    extraBytes: 0,
    append(slot, count, record) {
      sequence.setUint32(0, count, true);
      list.write(slot, record.view, 0, fixedByteSize);
      list.write(slot + fixedByteSize, sequence, 0, SEQUENCE_BYTE_SIZE);
      return true;
    },
    load: (slot, stage) => list.readRecord(slot, format, stage),
    sort: (job, pages, count) => native.sortRecordSlots(job, pages, count, descriptor),
    reset() {},
  };
}
