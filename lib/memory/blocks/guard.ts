// These are classes rather than flags, for the reason given in lib/verdict.ts.
import { mappedFileLost, readOnly } from '../../errors';

/** What a guard needs to know of a scope. */
interface Lifetime {
  readonly isOpen: boolean;
  closedError(): Error;
}

/** Decides whether some bytes may be written, and whether what was read from them is real. */
export class Guard {
  /** False once zeros stand in for pages that a mapped file has lost. */
  get isIntact(): boolean {
    return true;
  }

  /** @throws `ERR_OFFHEAP_MAPPED_FILE` unless it is intact. */
  check(): void {}

  /** @throws As `check`, and `ERR_OFFHEAP_READ_ONLY`. `ERR_OFFHEAP_CLOSED` comes first. */
  checkWrite(scope: Lifetime): void;
  checkWrite(): void {}
}

/** For writable memory that is not a mapped file. */
export const NO_GUARD = new Guard();

export class FileGuard extends Guard {
  /** The addon sets `flag[0]` when a page is lost. */
  constructor(private readonly flag: Uint8Array) {
    super();
  }

  override get isIntact(): boolean {
    return this.flag[0] === 0;
  }

  override check(): void {
    if (this.flag[0] !== 0) throw mappedFileLost();
  }

  override checkWrite(scope: Lifetime): void {
    if (this.flag[0] !== 0) throw scope.isOpen ? mappedFileLost() : scope.closedError();
  }
}

export class ReadOnlyGuard extends Guard {
  constructor(private readonly original: Guard) {
    super();
  }

  override get isIntact(): boolean {
    return this.original.isIntact;
  }

  override check(): void {
    this.original.check();
  }

  override checkWrite(scope: Lifetime): void {
    if (!scope.isOpen) throw scope.closedError();
    throw readOnly('The segment is read-only, so it allows no writes and no views; copy it');
  }
}
