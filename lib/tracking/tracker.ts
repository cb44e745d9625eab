import { checkBoolean, checkInteger, checkString, invalidNumber } from '../checks';
import {
  type AllocationRecord,
  ENABLED,
  isTracking,
  listRecords,
  openRecord,
  records,
  sampleInterval,
  sampleRate,
  STACKS,
  switches,
  type TrackerStats,
} from './records';
import { formatReport } from './report';

/**
 * Knows what has been allocated and not released. Its switches and records belong to the whole
 * process: every thread sees the same ones, and a worker's records outlast the worker.
 */
export class ResourceTracker {
  static readonly #instance = new ResourceTracker();

  private constructor() {}

  /** Returns the tracker. There is only one. */
  static getInstance(): ResourceTracker {
    return ResourceTracker.#instance;
  }

  /** Whether new allocations are recorded. Off by default. Turning it off keeps the records. */
  get enabled(): boolean {
    return Atomics.load(switches, ENABLED) !== 0;
  }

  set enabled(value: boolean) {
    checkBoolean('enabled', value);
    Atomics.store(switches, ENABLED, Number(value));
  }

  /** Whether new records carry their caller's stack. Off by default: it takes microseconds. */
  get captureStackTraces(): boolean {
    return Atomics.load(switches, STACKS) !== 0;
  }

  set captureStackTraces(value: boolean) {
    checkBoolean('captureStackTraces', value);
    Atomics.store(switches, STACKS, Number(value));
  }

  /**
   * The share of new arenas, leases, blocks and collections that is recorded, chosen at random.
   * Write it as a fraction, `1 / 128`, or as the whole number n of "1 in n", `128`. Default: 1, which
   * records all. `assertNoLeaks` sees all, whatever the rate.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` when it is set to anything else.
   */
  get sampleRate(): number {
    return sampleRate[0] || 1;
  }

  set sampleRate(value: number) {
    if (typeof value !== 'number' || !(value > 0 && (value < 1 || Number.isInteger(value)))) {
      throw invalidNumber('sampleRate', 'a fraction such as 1 / 128, or n for 1 in n', value);
    }
    sampleRate[0] = value;
  }

  /**
   * Records a resource of your own, of `byteSize` bytes. `source` names it in reports.
   * @returns An id for `trackRelease`, never used again; 0 if the tracker is off or did not sample it.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`
   */
  trackAllocation(source: string, byteSize: number): number {
    checkString('source', source);
    checkInteger('byteSize', byteSize);
    return isTracking() ? openRecord(source, byteSize) : 0;
  }

  /** Ends a record from `trackAllocation`. Returns false for an id that is unknown or already released. */
  trackRelease(id: number): boolean {
    return Number.isSafeInteger(id) && id > 0 && records.remove(id);
  }

  /** Returns a snapshot of the open records, oldest first. */
  activeAllocations(): AllocationRecord[] {
    return listRecords();
  }

  /** Returns a snapshot of the totals, for the whole process. */
  stats(): TrackerStats {
    return { ...records.totals() };
  }

  /** Returns the open records as text, grouped by allocation site, largest first. */
  summary(): string {
    return formatReport(listRecords(), 'not released', sampleInterval());
  }

  /** Drops every record and zeroes the totals. It frees nothing. */
  clear(): void {
    records.clear();
  }
}
