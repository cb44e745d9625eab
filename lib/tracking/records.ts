import { getEnvironmentData, setEnvironmentData, threadId } from 'node:worker_threads';
import { addon } from '../addon';
import { callerStack } from './stack';

/** Something that was allocated and has not been released. */
export interface AllocationRecord {
  /** Identifies the record. No other record of this process has had it. */
  readonly id: number;
  /** What it is, such as `confined arena "uploads"`. */
  readonly source: string;
  /** Its size in bytes. For an arena, the sum of the sizes allocated from it so far. */
  readonly byteSize: number;
  /** When it was allocated, in milliseconds since 1970, as `Date.now()` returns. */
  readonly allocatedAt: number;
  /** The `worker_threads.threadId` of the thread that made it. */
  readonly threadId: number;
  /** The caller's frames, one to a line, if `captureStackTraces` was on. */
  readonly stack?: string;
}

/** The tracker's totals since the process began, or since `clear()`. They count sampled owners only. */
export interface TrackerStats {
  /** How many records are open. */
  readonly activeCount: number;
  /** The bytes of the open records. */
  readonly activeBytes: number;
  /** The bytes of all records, open or ended. */
  readonly allocatedBytes: number;
  /** The bytes that have been freed. */
  readonly releasedBytes: number;
}

interface NativeRecords {
  switches(): ArrayBuffer | undefined;
  /** Returns the new id, or undefined if there was no memory for the record. */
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

const settings = records.switches() ?? new ArrayBuffer(24);

/** @internal Process-wide, like the records. Indexed by the three constants below. */
export const switches = new Int32Array(settings, 0, 4);
/** @internal */
export const ENABLED = 0;
/** @internal */
export const STACKS = 1;
/** @internal How many calls of `assertNoLeaks` are running. Each turns both switches on. */
export const WATCHERS = 2;

/** @internal Process-wide. `sampleRate[0]` is the tracker's `sampleRate`, or 0 until that is set. */
export const sampleRate = new Float64Array(settings, 16, 1);

// The ids of this thread and of the threads that started it, as "/0/3/7/". Workers inherit it.
const LINEAGE_KEY = 'offheap-arena:lineage';
const inherited = (getEnvironmentData(LINEAGE_KEY) as string | undefined) ?? '/';
const lineage = inherited.endsWith(`/${threadId}/`) ? inherited : `${inherited}${threadId}/`;
setEnvironmentData(LINEAGE_KEY, lineage);

/**
 * @internal Whether to record the owner that is being opened. Each call is a new draw of the
 * sample, so ask once for each owner, and before building its source.
 */
export function isTracking(): boolean {
  return (switches[ENABLED] | switches[WATCHERS]) !== 0 && isSampled();
}

/** The draw is random, since every nth owner could miss a leak that has a rhythm of its own. */
function isSampled(): boolean {
  return switches[WATCHERS] !== 0 || Math.random() * sampleInterval() < 1;
}

/**
 * @internal The caller's stack, if records carry one. A request that may wait calls this before it
 * waits, while its caller is still on the stack.
 */
export function allocationSite(): string | undefined {
  const isWanted = ((switches[ENABLED] & switches[STACKS]) | switches[WATCHERS]) !== 0;
  return isWanted ? callerStack() : undefined;
}

/** @internal How often owners are recorded, as the n of "1 in n". */
export function sampleInterval(): number {
  const rate = sampleRate[0] || 1;
  return rate > 1 ? rate : 1 / rate;
}

/** @internal Adds a record and returns its id, or 0 if it could not be kept. */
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
