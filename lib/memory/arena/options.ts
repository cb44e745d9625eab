import { checkInteger, checkOptions, checkString } from '../../checks';
import type { WaitOptions } from '../../wait-queue';
import { type BudgetInternals, checkBudget, type MemoryBudget } from '../account';

/** The options of `Arena.allocateAsync`. */
export interface AllocateOptions extends WaitOptions {
  /** A power of two that the address is a multiple of. Default: 8. */
  readonly byteAlignment?: number;
}

/** The options of `Arena.ofConfined`, `ofShared` and `ofAuto`. */
export interface ArenaOptions {
  /** Names the arena in errors and leak reports. */
  readonly name?: string;
  /** The most that the sizes of its allocations may add up to, in all threads. Default: no limit. */
  readonly byteLimit?: number;
  /**
   * A `MemoryManager` to charge, 4 KiB at a time. A shared arena with a `byteLimit` reserves all of
   * it at once; without one, only the thread that opened the arena can allocate.
   */
  readonly memory?: MemoryBudget;
}

/** @internal Reads each option once. A `byteLimit` of Infinity becomes none. */
export function checkArenaOptions(
  options: ArenaOptions,
): ArenaOptions & { memory?: BudgetInternals } {
  checkOptions(options, ['name', 'byteLimit', 'memory']);
  const { name, byteLimit: givenLimit, memory } = options;
  const byteLimit = givenLimit === Infinity ? undefined : givenLimit;
  if (name !== undefined) checkString('name', name);
  if (byteLimit !== undefined) checkInteger('byteLimit', byteLimit);
  checkBudget(memory);
  return { name, byteLimit, memory };
}
