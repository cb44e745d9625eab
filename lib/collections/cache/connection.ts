import { mappedFileLost } from '../../errors';
import { native } from '../../memory/native';
import { afterGroupEnds, type GroupKey, type Membership } from '../../memory/sharing/membership';
import type { Cursor } from '../../schema/cursor';
import { closedError, type Ledger } from '../base/ledger';
import {
  keepingStage,
  makeRoomForReply,
  numbers,
  release,
  take,
  Word,
  words,
} from '../base/scratch';
import { Allowance } from './allowance';
import { type CacheFile, openFile, stalledError } from './file';
import { addon, Mode, type Operation, Status } from './native';
import type { CacheBasics } from './settings';

/** After a refusal, this many writes evict without asking for memory again. */
const WRITES_BETWEEN_REQUESTS = 64;
const REOPEN_INTERVAL_MS = 1000;

const { cacheGet, cacheSet } = addon;

/** How this thread has a cache. One that it attached has no ledger. */
export interface Origin {
  readonly label: string;
  readonly isShared: boolean;
  readonly ledger?: Ledger;
  readonly file?: CacheFile;
}

/** What to do for a cache that was collected while open. It must not refer to the connection. */
function freeing(key: GroupKey): (refund: () => void) => void {
  return (refund) => afterGroupEnds(key, refund);
}

/** This thread's hold on a cache. It runs operations, and deals with whatever interrupts them. */
export class Connection {
  /** The member id, or 0 once closed. */
  id: number;
  readonly allowance: Allowance | undefined;
  #writesUntilRequest = 0;
  #nextReopenMs = 0;
  /** Why the file could not be opened again. */
  #reopenError: unknown;

  constructor(
    public member: Membership,
    readonly basics: CacheBasics,
    readonly origin: Origin,
  ) {
    const { ledger, file, isShared } = origin;
    this.id = member.id;
    member.listener = this;
    ledger?.watch(this, freeing(member.key));
    this.allowance = ledger && !file ? new Allowance(member.id, ledger, isShared) : undefined;
  }

  get isClosed(): boolean {
    return this.id === 0 || this.member.closedFlag[0] !== 0;
  }

  /** @throws `ERR_OFFHEAP_CLOSED` */
  checkOpen(): void {
    if (this.isClosed) throw this.#closed();
  }

  /** Runs an operation on what has been staged in `cursor`. @throws `ERR_OFFHEAP_CLOSED` */
  run(operation: Operation, cursor: Cursor = release(take())): Status {
    this.#aim();
    operation();
    return this.#outcome(operation, cursor);
  }

  /** As `run`, for `cacheGet`. */
  read(cursor: Cursor, mode: Mode): Status {
    this.#aim();
    words[Word.Mode] = mode;
    cacheGet();
    return this.#outcome(cacheGet, cursor);
  }

  /** As `run`, for `cacheSet`. */
  write(cursor: Cursor, mode: Mode, ttlMs: number): Status {
    const mayAsk = this.#writesUntilRequest === 0;
    if (!mayAsk) this.#writesUntilRequest--;
    this.#aim();
    words[Word.Mode] = mayAsk ? mode | Mode.MayAsk : mode;
    numbers[0] = ttlMs;
    cacheSet();
    const status = this.#outcome(cacheSet, cursor);
    if (status !== Status.NoRoom || mayAsk) return status;
    this.#writesUntilRequest = 0;
    return this.write(cursor, mode, ttlMs);
  }

  /** The error for `Status.Stalled` or `Status.Stale`. */
  errorFor(status: Status): unknown {
    return status === Status.Stale ? this.#reopenError : stalledError(this.origin.file?.path);
  }

  /** Another thread has closed the cache, or would like it to grow. */
  onNotice(): void {
    if (this.isClosed) return this.close();
    try {
      this.allowance?.grow(0);
    } catch {
      // The manager is closed, so the cache keeps its size.
    }
  }

  close(): void {
    const { id, allowance } = this;
    if (id === 0) return;
    this.id = 0;
    if (allowance) allowance.memberId = 0;
    native.closeGroup(id);
    this.member.leave();
    this.origin.ledger?.close();
  }

  #aim(): void {
    if (this.id === 0) throw this.#closed();
    words[Word.Target] = this.id;
  }

  #closed(): Error {
    this.close();
    return closedError(this.origin.label);
  }

  #outcome(operation: Operation, cursor: Cursor): Status {
    const status: Status = words[Word.Status];
    return status <= Status.Yes ? status : this.#retry(operation, cursor);
  }

  #retry(operation: Operation, cursor: Cursor): Status {
    for (let hasReopened = false; ;) {
      const status: Status = words[Word.Status];
      if (status === Status.Closed) throw this.#closed();
      if (status === Status.ReplyTooLarge) {
        makeRoomForReply(cursor);
      } else if (status === Status.NeedsRoom) {
        this.#requestRoom(cursor, numbers[1]);
      } else if (status !== Status.Stale || performance.now() < this.#nextReopenMs) {
        return status;
      } else if (hasReopened) {
        this.#giveUp(mappedFileLost());
      } else {
        hasReopened = true;
        keepingStage(cursor, () => this.#reopen());
      }
      this.#aim();
      operation();
    }
  }

  #requestRoom(cursor: Cursor, byteSize: number): void {
    let isGranted = false;
    keepingStage(cursor, () => {
      if (this.allowance) isGranted = this.allowance.grow(byteSize);
      else addon.askForCacheRoom(this.id);
    });
    if (isGranted) return;
    words[Word.Mode] &= ~Mode.MayAsk;
    this.#writesUntilRequest = WRITES_BETWEEN_REQUESTS;
  }

  /** Maps the file anew after it was cut short or overwritten, so as to share it with others again. */
  #reopen(): void {
    try {
      const member = openFile(this.origin.file as CacheFile);
      this.member.leave();
      this.member = member;
      this.id = member.id;
    } catch (error) {
      this.#giveUp(error);
    }
  }

  #giveUp(error: unknown): void {
    this.#reopenError = error;
    this.#nextReopenMs = performance.now() + REOPEN_INTERVAL_MS;
  }
}
