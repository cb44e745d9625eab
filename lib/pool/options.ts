import { checkAlignment, checkBoolean, checkInteger, checkOptions, checkString } from '../checks';
import { type Account, checkBudget, type MemoryBudget, openAccount } from '../memory/account';
import { checkFitsBuffer } from '../memory/blocks/block';
import { sizeToAlign } from '../memory/blocks/block-cache';

/** The options of `new MemorySegmentPool`. */
export interface PoolOptions {
  /** The size of each segment, in bytes. */
  readonly segmentSize: number;
  /** The most segments that the pool will hold. */
  readonly maxSize: number;
  /** How many segments to allocate at once, and to keep when memory is short. Default: 0. */
  readonly initialSize?: number;
  /** Whether each lease starts as zeros. With false, it may hold what an earlier one wrote. Default: true. */
  readonly zeroOnRelease?: boolean;
  /** A power of two that each address is a multiple of. Never less than 16, the default. */
  readonly byteAlignment?: number;
  /** Whether other threads may use the pool, through `share` and `attach`. Default: false. */
  readonly shared?: boolean;
  /** Names the pool in errors and leak reports. */
  readonly name?: string;
  /**
   * A `MemoryManager` to charge as the pool grows; a shared pool reserves its maximum at once. Idle
   * segments above `initialSize` go back to it when somebody else needs them.
   */
  readonly memory?: MemoryBudget;
}

/** @internal The same for every thread of a shared pool. */
export interface PoolSettings {
  readonly name: string | undefined;
  readonly label: string;
  readonly segmentSize: number;
  readonly maxSize: number;
  readonly initialSize: number;
  readonly zeroOnRelease: boolean;
  readonly byteAlignment: number;
  readonly shared: boolean;
  readonly hasBudget: boolean;
}

const KNOWN = [
  'segmentSize',
  'maxSize',
  'initialSize',
  'zeroOnRelease',
  'byteAlignment',
  'shared',
  'name',
  'memory',
];

/** @internal */
export function checkPoolOptions(options: PoolOptions): [PoolSettings, Account | undefined] {
  checkOptions(options, KNOWN);
  const { segmentSize, maxSize, initialSize = 0, zeroOnRelease = true } = options;
  const { byteAlignment = 1, shared = false, name, memory } = options;
  checkInteger('segmentSize', segmentSize, 1);
  checkInteger('maxSize', maxSize, 1);
  checkInteger('initialSize', initialSize, 0, maxSize);
  checkBoolean('zeroOnRelease', zeroOnRelease);
  checkAlignment('byteAlignment', byteAlignment);
  checkBoolean('shared', shared);
  if (name !== undefined) checkString('name', name);
  checkBudget(memory);
  checkFitsBuffer(sizeToAlign(segmentSize, byteAlignment));
  const label = (shared ? 'shared pool' : 'pool') + (name === undefined ? '' : ` "${name}"`);
  const sizes = { segmentSize, maxSize, initialSize, byteAlignment };
  const settings = {
    name,
    label,
    ...sizes,
    zeroOnRelease,
    shared,
    hasBudget: memory !== undefined,
  };
  return [settings, memory?.[openAccount](label)];
}
