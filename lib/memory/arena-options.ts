import { checkInteger, checkOptions, checkString } from '../checks';
import { invalidType } from '../errors';
import { closeRecord, isTracking, openRecord } from '../tracking/records';
import { type ArenaKind, ArenaMemory, labelOf } from './arena-memory';
import { type MemoryBudget, openAccount } from './budget';
import { Meter } from './meter';

export interface ArenaOptions {
  /** Names the arena in errors and leak reports. */
  readonly name?: string;
  /** The most that the sizes of its allocations may add up to, in all threads. Default: no limit. */
  readonly byteLimit?: number;
  /**
   * A `MemoryManager` to draw on, 4 KiB at a time. A shared arena with a `byteLimit` reserves all of
   * it at once; without one, only the thread that opened the arena can allocate.
   */
  readonly memory?: MemoryBudget;
}

/** @internal */
export function openArenaMemory(kind: ArenaKind, options: ArenaOptions | undefined): ArenaMemory {
  const isTracked = isTracking() && (kind === 'confined' || kind === 'shared');
  if (options === undefined && !isTracked) return new ArenaMemory(kind, undefined, undefined);
  return openWithTerms(kind, options === undefined ? {} : options, isTracked);
}

function openWithTerms(kind: ArenaKind, options: ArenaOptions, isTracked: boolean): ArenaMemory {
  checkOptions(options, ['name', 'byteLimit', 'memory']);
  const { name, byteLimit: givenLimit, memory: budget } = options;
  const byteLimit = givenLimit === Infinity ? undefined : givenLimit;
  if (name !== undefined) checkString('name', name);
  if (byteLimit !== undefined) checkInteger('byteLimit', byteLimit);
  if (budget !== undefined && typeof budget?.[openAccount] !== 'function') {
    throw invalidType('memory', 'a MemoryManager', budget);
  }
  if (!isTracked && byteLimit === undefined && budget === undefined) {
    return new ArenaMemory(kind, name, undefined);
  }

  const label = labelOf(kind, name);
  const account = budget?.[openAccount](label);
  const paysAsItGoes = account !== undefined && (kind !== 'shared' || byteLimit === undefined);
  const recordId = isTracked ? openRecord(label, 0) : 0;
  let meter: Meter;
  try {
    meter = new Meter({ label, byteLimit, recordId, paysAsItGoes }, account);
  } catch (error) {
    closeRecord(recordId);
    throw error;
  }
  const memory = new ArenaMemory(kind, name, meter);
  if (account) memory.whenDropped(meter.abandon.bind(meter));
  return memory;
}
