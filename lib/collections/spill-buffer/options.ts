import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { checkInteger, checkOptions, checkSignal, checkString } from '../../checks';
import { invalidValue } from '../../errors';
import { type BudgetInternals, checkBudget, type MemoryBudget } from '../../memory/account';

/** What a `SpillBuffer` is filled from. Strings count as UTF-8. */
export type SpillBufferSource =
  | AsyncIterable<ArrayBufferView | ArrayBuffer | string>
  | Iterable<ArrayBufferView | ArrayBuffer | string>
  // A web stream, for programs whose DOM types do not make it iterable.
  | { getReader(): unknown };

/** The options of `SpillBuffer.from`. */
export interface SpillBufferOptions {
  /** Names the buffer in errors, in leak reports and among a budget's holders. */
  readonly name?: string;
  /**
   * The most bytes to keep in memory, or a `MemoryManager` to charge while it has free memory. The rest
   * goes to disk. Default: 16 MiB.
   */
  readonly memory?: number | MemoryBudget;
  /** The longest source to accept, in bytes, in memory and on disk together. Default: no limit. */
  readonly byteLimit?: number;
  /** The folder for the spill file, which has no name there. Default: `os.tmpdir()`. */
  readonly tempDir?: string;
  /** Stops the filling. It has no effect once `from` has resolved. */
  readonly signal?: AbortSignal;
}

/** @internal Checked options. No limit is Infinity. */
export interface SpillSettings {
  readonly name: string | undefined;
  readonly manager: BudgetInternals | undefined;
  readonly maxMemoryBytes: number;
  readonly byteLimit: number;
  readonly tempDir: string | undefined;
  readonly signal: AbortSignal | undefined;
}

const DEFAULT_MEMORY_BYTES = 16 * 2 ** 20;

/** @internal */
export function checkSpillOptions(options: SpillBufferOptions): SpillSettings {
  checkOptions(options, ['name', 'memory', 'byteLimit', 'tempDir', 'signal']);
  const { name, memory = DEFAULT_MEMORY_BYTES, byteLimit = Infinity, tempDir, signal } = options;
  if (name !== undefined) checkString('name', name);
  const manager = typeof memory === 'number' ? undefined : memory;
  checkBudget(manager, 'a number of bytes or a MemoryManager');
  const maxMemoryBytes = typeof memory === 'number' ? memory : Infinity;
  if (maxMemoryBytes !== Infinity) checkInteger('memory', maxMemoryBytes);
  if (byteLimit !== Infinity) checkInteger('byteLimit', byteLimit);
  if (tempDir !== undefined) checkString('tempDir', tempDir);
  if (tempDir === '' || tempDir?.includes('\0')) throw invalidValue('tempDir', 'a path', tempDir);
  checkSignal(signal);
  return { name, manager, maxMemoryBytes, byteLimit, tempDir: tempDir && resolve(tempDir), signal };
}

/** @internal Most buffers never spill, so the default is looked up only for those that do. */
export function folderOf({ tempDir }: SpillSettings): string {
  return tempDir ?? resolve(tmpdir());
}
