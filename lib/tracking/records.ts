import { getEnvironmentData, setEnvironmentData, threadId } from 'node:worker_threads';
import { addon } from '../addon';
import { callerStack } from './stack';

/** Something that was allocated and has not been released. */
export interface AllocationRecord {
  readonly id: number;
  /** What it is, such as `confined arena "uploads"`. */
  readonly source: string;
  /** For an arena, the sum of the sizes allocated from it so far. */
  readonly byteSize: number;
  /** In milliseconds since the epoch, as `Date.now()` gives. */
  readonly allocatedAt: number;
  /** The `worker_threads.threadId` of the thread that made it. */
  readonly threadId: number;
  /** The caller's frames, one to a line, if `captureStackTraces` was on. */
  readonly stack?: string;
}

/** The tracker's totals since the process began, or since `clear()`. */
export interface TrackerStats {
  readonly activeCount: number;
  readonly activeBytes: number;
  readonly allocatedBytes: number;
  readonly releasedBytes: number;
}

interface NativeRecords {
  switches(): ArrayBuffer | undefined;
  /** Gives the new id, or undefined if there was no memory for the record. */
  add(byteSize: number, details: string): number | undefined;
  /** Grows a record, or shrinks it by a negative amount. Ignores an unknown id. */
  resize(id: number, bytes: number): void;
  remove(id: number): boolean;
  list(afterId: number): { id: number; byteSize: number; details: string }[];
  lastId(): number;
  totals(): TrackerStats;
  clear(): void;
}

type Details = Omit<AllocationRecord, 'id' | 'byteSize'> & { lineage: string };

/** @internal The records of the whole process. */
export const records = (addon as { records: NativeRecords }).records;

/** @internal Process-wide, like the records. Indexed by the three constants below. */
export const switches = new Int32Array(records.switches() ?? new ArrayBuffer(16));
/** @internal */
export const ENABLED = 0;
/** @internal */
export const STACKS = 1;
/** @internal How many calls of `assertNoLeaks` are running. Each turns both switches on. */
export const WATCHERS = 2;

// The ids of this thread and of the threads that started it, as "/0/3/7/". Workers inherit it.
const LINEAGE_KEY = 'offheap-arena:lineage';
const inherited = (getEnvironmentData(LINEAGE_KEY) as string | undefined) ?? '/';
const lineage = inherited.endsWith(`/${threadId}/`) ? inherited : `${inherited}${threadId}/`;
setEnvironmentData(LINEAGE_KEY, lineage);

/** @internal Ask this first, so that no source is built while the tracker is off. */
export function isTracking(): boolean {
  return (switches[ENABLED] | switches[WATCHERS]) !== 0;
}

/** @internal The caller's stack, if records carry one. A request that may wait takes it first. */
export function allocationSite(): string | undefined {
  const isWanted = isTracking() && (switches[STACKS] | switches[WATCHERS]) !== 0;
  return isWanted ? callerStack() : undefined;
}

/** @internal Adds a record and gives its id, or 0 if it could not be kept. */
export function openRecord(source: string, byteSize: number, stack = allocationSite()): number {
  const details: Details = { source, allocatedAt: Date.now(), threadId, stack, lineage };
  return records.add(byteSize, JSON.stringify(details)) ?? 0;
}

/** @internal Ends a record. The id 0 stands for none. */
export function closeRecord(id: number): void {
  if (id !== 0) records.remove(id);
}

/** @internal Oldest first. With `ownOnly`, just those of this thread and its workers. */
export function listRecords(afterId = 0, ownOnly = false): AllocationRecord[] {
  return records.list(afterId).flatMap(({ id, byteSize, details }) => {
    const { lineage: madeBy, source, ...rest } = JSON.parse(details) as Details;
    return ownOnly && !madeBy.includes(`/${threadId}/`) ? [] : [{ id, source, byteSize, ...rest }];
  });
}
