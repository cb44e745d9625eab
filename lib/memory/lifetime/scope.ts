import { closed } from '../../errors';
import type { Extent } from '../blocks/extent';
import { View, ViewList } from './view';

/** What a scope's memory belongs to: an arena, a pool, a manager or the C allocator. */
export interface Owner {
  /** Who handed out the scope's `head`, and may be asked to take it back. */
  readonly issuer?: object;
  /** A brief scope keeps all its views, since one that has been collected counts as escaped. */
  readonly isBrief?: boolean;
  /** Why the memory is gone, as the start of a sentence: `The confined arena "a" is closed`. */
  describeEnd(): string;
  /**
   * Takes the memory back. Called once, when the scope is closed and its last pin released. `views`
   * is there if a plain view was made, or a pin's buffer has escaped.
   */
  reclaim(views: ViewList | undefined): void;
  /** Closes this thread's side of a scope that another thread has closed. */
  catchUp?(): void;
}

/** In every state but the first, a scope is open while `probe[0]` is less than the state. */
const enum State {
  Open = 0,
  /** Open until another thread sets `probe[0]` to 1. */
  Shared = 1,
  /** Open until `probe`, an array over memory that V8 owns, is detached or cut short. */
  Wrapped = 256,
  Closed = -1,
}

const NO_PROBE = new Uint8Array(1);

/**
 * One lifetime: of an arena, a lease, a page or a `malloc` block. Every access asks it first, and
 * no user code may run between the question and the access. It has no subclasses, so that the
 * question stays monomorphic.
 */
export class Scope {
  private state = State.Open;
  private probe: Uint8Array = NO_PROBE;
  private pins = 0;
  private views: ViewList | undefined = undefined;
  /** The segment whose release ends the scope, if there is one. */
  head: object | undefined = undefined;

  constructor(readonly owner: Owner) {}

  // Short enough that V8 inlines it even where a caller has used up its allowance for that.
  get isOpen(): boolean {
    const state: number = this.state;
    const probe = this.probe;
    return !state || probe[0] < state;
  }

  /** Whether this thread has closed it. A shared scope can be neither open nor closed here yet. */
  get isClosed(): boolean {
    return this.state === State.Closed;
  }

  /** Whether it has had a plain view, which late I/O may still be using, or a pin that escaped. */
  get hadViews(): boolean {
    return this.views !== undefined;
  }

  /** Whether anything but segments can reach the memory. */
  get isLent(): boolean {
    return this.pins > 0 || (this.views !== undefined && this.state !== State.Closed);
  }

  /** As `isOpen`, but first catches up with a close on another thread, which can run user code. */
  poll(): boolean {
    if (this.isOpen) return true;
    if (this.state === State.Shared) this.owner.catchUp?.();
    return false;
  }

  /** @throws `ERR_OFFHEAP_CLOSED` */
  check(): void {
    if (!this.isOpen) throw this.closedError();
  }

  closedError(): Error {
    this.poll();
    return closed(`${this.owner.describeEnd()}; use toBuffer() for bytes that must outlive it`);
  }

  /** Ends the open scope for this thread too once another sets `flag[0]`. */
  follow(flag: Uint8Array): void {
    this.state = State.Shared;
    this.probe = flag;
  }

  /** Ends the open scope when `bytes` loses its memory. */
  watch(bytes: Uint8Array): void {
    this.state = State.Wrapped;
    this.probe = bytes;
  }

  /** A buffer that is revoked at close. The scope must be open. */
  expose(extent: Extent, position: number, byteSize: number): ArrayBuffer {
    const view = View.open(extent, position, byteSize, this, true);
    const buffer = view.get()!;
    (this.views ??= new ViewList(this.owner.isBrief)).add(view);
    return buffer;
  }

  /** Records that a pin's buffer was transferred. */
  noteEscape(): void {
    (this.views ??= new ViewList(this.owner.isBrief)).hasEscaped = true;
  }

  /** Delays `reclaim` until a matching `unpin`. The scope must not be closed. */
  pin(): void {
    this.pins++;
  }

  unpin(): void {
    if (--this.pins === 0 && this.state === State.Closed) this.owner.reclaim(this.views);
  }

  /** Invalidates the segments and revokes the views. A second call does nothing. */
  close(): void {
    if (this.state === State.Closed) return;
    this.state = State.Closed;
    this.probe = NO_PROBE;
    this.views?.revokeAll();
    if (this.pins === 0) this.owner.reclaim(this.views);
  }
}

/** The owner of memory that is not ours to take back. */
export const NOBODY: Owner = {
  describeEnd: () => 'The wrapped buffer has been detached or shrunk',
  reclaim() {},
};

// V8 treats code that has never run as a way out of a loop, which has the cost that lib/verdict.ts
// describes. It starts to take notes after some calls, so these make it see all of `isOpen`.
const probed = new Scope(NOBODY);
probed.follow(NO_PROBE);
for (let call = 0; call < 32; call++) probed.check();
