import { getSystemErrorMap } from 'node:util';
import { addon } from '../../addon';
import { codedError } from '../../errors';

/** A C++ object, which lives until its handle is collected. */
export interface Handle<Kind extends string> {
  readonly kind?: Kind;
}

export interface TaskFailure {
  readonly failure: 'open' | 'read' | 'write' | 'cancelled' | 'memory' | 'precondition';
  readonly message: string;
  /** A libuv error number, or 0 for a damaged block. */
  readonly errno: number;
}

/** What `StartTask` in native/binding/task.h returns: undefined if the system refused memory. */
export type Task = Promise<number[] | TaskFailure> | undefined;

/** What `BytesArgument` in native/binding/buffers.h takes. */
export type Bytes = Uint8Array | Handle<'bytes'>;

export const native = addon as {
  allocateHidden(byteSize: number): Handle<'bytes'> | undefined;
  wrapHidden(bytes: Handle<'bytes'>): ArrayBuffer | undefined;
  freeHidden(bytes: Handle<'bytes'>): void;

  /** How many threads sorts and joins share: one for each core that the container allows. */
  coreCount(): number;
  createJob(threads: number, tempDir: string): Handle<'job'> | undefined;
  cancelJob(job: Handle<'job'>): void;
  waitForUserPages(job: Handle<'job'>): void;
  spilledBytes(job: Handle<'job'>): number;
  closeSpillFile(job: Handle<'job'>): Task;
};

function refusal(): Error {
  const message = 'The system refused memory for a sort or join; lower the budget, or free some';
  return codedError(RangeError, 'ERR_OFFHEAP_OUT_OF_MEMORY', message);
}

/** What a binding returned. @throws `ERR_OFFHEAP_OUT_OF_MEMORY` if the system refused it memory. */
export function granted<T>(result: T | undefined): T {
  if (result === undefined) throw refusal();
  return result;
}

export function errorOf({ failure, message, errno }: TaskFailure, tempDir: string): Error {
  if (failure === 'memory') return refusal();
  if (failure === 'precondition' || failure === 'cancelled') {
    return new Error(`A native task failed (${failure}), which is a bug: ${message}`);
  }
  const [code, text] =
    errno === 0
      ? ['EIO', 'the data is damaged or cut short']
      : (getSystemErrorMap().get(errno) ?? ['UNKNOWN', `system error ${errno}`]);
  const cause = Object.assign(new Error(`${code}: ${text}, ${failure}`), {
    code,
    errno: errno || undefined,
    syscall: failure,
  });
  const summary =
    `Cannot ${failure} the spill file in ${tempDir}: ${text} (${code}); ` +
    'set tempDir to a writable folder with room, or raise the memory option';
  return codedError(Error, 'ERR_OFFHEAP_SPILL', summary, { cause });
}
