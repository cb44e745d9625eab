import { checkBoolean, checkInteger, checkString } from '../checks';
import {
  type AllocationRecord,
  ENABLED,
  isTracking,
  listRecords,
  openRecord,
  records,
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
   * Records a resource of your own.
   * @returns An id for `trackRelease`, never used again; 0 while the tracker is off.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`
   */
  trackAllocation(source: string, byteSize: number): number {
    checkString('source', source);
    checkInteger('byteSize', byteSize);
    return isTracking() ? openRecord(source, byteSize) : 0;
  }

  /** Ends a record. Gives false for an id that is unknown or already released. */
  trackRelease(id: number): boolean {
    return Number.isSafeInteger(id) && id > 0 && records.remove(id);
  }

  /** A snapshot of the open records, oldest first. */
  activeAllocations(): AllocationRecord[] {
    return listRecords();
  }

  stats(): TrackerStats {
    return { ...records.totals() };
  }

  /** The open records as text, grouped by allocation site, largest first. */
  summary(): string {
    return formatReport(listRecords(), 'not released');
  }

  /** Drops every record and zeroes the totals. It frees nothing. */
  clear(): void {
    records.clear();
  }
}
