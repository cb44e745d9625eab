import { AsyncResource } from 'node:async_hooks';
import { tmpdir, totalmem } from 'node:os';
import { resolve } from 'node:path';
import { checkFunction, checkInteger, checkOptions, checkSignal, checkString } from '../../checks';
import { invalidValue, showBytes } from '../../errors';
import { type BudgetInternals, checkBudget } from '../../memory/account';
import { native } from './native';
import type { RunOptions } from './types';

/** A caller's options, checked and with their defaults. */
export interface JobSettings {
  /** `sort` or `join`: names the work in errors and leak reports. */
  readonly name: string;
  /** The least that the work can do with, which it waits for at its start. */
  readonly minByteSize: number;
  readonly byteSize: number;
  readonly manager: BudgetInternals | undefined;
  readonly tempDir: string;
  readonly threads: number;
  readonly signal: AbortSignal | undefined;
  readonly onProgress: ((progress: never) => void) | undefined;
}

const JOB_OPTIONS = ['memory', 'tempDir', 'threads', 'signal', 'onProgress'];
const MAX_THREADS = 1024;
const MAX_DEFAULT_BYTE_SIZE = 2 ** 30;

function defaultByteSize(): number {
  const usable = Math.min(totalmem(), process.constrainedMemory?.() || Infinity);
  return Math.min(Math.floor(usable / 4), MAX_DEFAULT_BYTE_SIZE);
}

/** `ownOptions` names the other options that the caller may give. */
export function settingsOf(
  name: string,
  minByteSize: number,
  options: RunOptions<never>,
  ownOptions: readonly string[],
): JobSettings {
  checkOptions(options, [...ownOptions, ...JOB_OPTIONS]);
  const { memory = defaultByteSize(), tempDir = tmpdir(), signal, onProgress } = options;
  const { threads = Math.min(native.coreCount(), MAX_THREADS) } = options;
  const manager = typeof memory === 'number' ? undefined : memory;
  checkBudget(manager, 'a number of bytes or a MemoryManager');
  const byteSize = manager?.byteSize ?? memory;
  checkInteger('memory', byteSize);
  if (byteSize < minByteSize) {
    throw invalidValue('memory', `at least ${showBytes(minByteSize)} for a ${name}`, byteSize);
  }
  checkString('tempDir', tempDir);
  if (tempDir === '' || tempDir.includes('\0')) throw invalidValue('tempDir', 'a path', tempDir);
  checkInteger('threads', threads, 1, MAX_THREADS);
  checkSignal(signal);
  if (onProgress !== undefined) checkFunction('onProgress', onProgress);
  const folder = resolve(tempDir);
  return {
    name,
    minByteSize,
    byteSize,
    manager,
    tempDir: folder,
    threads,
    signal,
    onProgress: onProgress && AsyncResource.bind(onProgress as () => void),
  };
}
