import type { AsyncResource } from 'node:async_hooks';
import { type Block, HUGE_PAGE_SIZE } from '../blocks/block';
import { returnBlock, sizeToAlign, takeBlock } from '../blocks/block-cache';
import { NO_EXTENT } from '../blocks/extent';
import { CloseActions, inContext } from '../lifetime/close-actions';
import { type Owner, Scope } from '../lifetime/scope';
import type { Span } from '../lifetime/span';
import { native } from '../native';
import type { Quota } from './quota';

export type ArenaKind = 'confined' | 'shared' | 'auto' | 'global';

/** What an arena needs from the threads that it is shared with. */
export interface Peers {
  /** Makes a new block theirs too. @throws `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_OUT_OF_MEMORY` */
  publish(block: Block): void;
  close(): void;
  leave(): void;
  /** Resolves once every thread has left. */
  whenAllLeft(): Promise<void>;
}

const MIN_ALIGNMENT = 8;

const FIRST_BLOCK_SIZE = Math.max(2 ** 14, native.pageSize);
/** V8 starts a collection for every few large buffers, so blocks grow until they are few. */
const MAX_GROWN_SIZE = 2 ** 28;
/** Up to here blocks come from the cache and grow fourfold; from here on they double. */
const FAST_GROWTH_SIZE = 2 ** 20;

/**
 * A huge page is resident whole once one byte of it is touched. So the room that a block has beyond
 * its first request gets huge pages only when the arena has allocated so much that one does not matter.
 */
const HUGE_PAGES_FROM = 4 * HUGE_PAGE_SIZE;
const HUGE_PAGES_FROM_IN_BUDGET = 32 * HUGE_PAGE_SIZE;

/** Runs what must still happen when an arena is collected while open. */
const dropped = new FinalizationRegistry<() => void>((cleanUp) => cleanUp());

const roundUp = (byteSize: number): number => byteSize + (-byteSize & (MIN_ALIGNMENT - 1));

export function labelOf(kind: ArenaKind, name: string | undefined): string {
  return name === undefined ? `${kind} arena` : `${kind} arena "${name}"`;
}

/** One thread's side of an arena: its blocks, its cursor and its end. */
export class ArenaMemory implements Owner {
  readonly scope: Scope = new Scope(this);
  /** The extent of the block being cut, and the free positions in it. */
  extent = NO_EXTENT;
  private cursor = 0;
  private end = -1;
  /** As `end`, unless a quota must see every allocation. */
  private fastEnd = -1;
  private current: Block | undefined = undefined;
  private blocks: Block | undefined = undefined;
  private nextBlockSize = FIRST_BLOCK_SIZE;
  private actions: CloseActions | undefined = undefined;
  private contexts: AsyncResource[] | undefined = undefined;
  private isWatched = false;
  /** Called when the memory has gone back; null once it has. */
  private onReclaimed: (() => void)[] | undefined | null = undefined;
  /** The sum of the sizes that this thread has allocated. */
  allocatedBytes = 0;
  /** What to publish if the arena is dropped open. One that is shared may be closed elsewhere. */
  leak: { readonly label: string; isShared: boolean } | undefined = undefined;
  peers: Peers | undefined = undefined;
  /** The public object, which segments keep reachable through their scope. */
  arena: object | undefined = undefined;

  constructor(
    readonly kind: ArenaKind,
    readonly name: string | undefined,
    readonly quota: Quota | undefined,
  ) {}

  get label(): string {
    return labelOf(this.kind, this.name);
  }

  describeEnd(): string {
    return `The ${this.label} is closed`;
  }

  /** The fast path, for a valid size: returns the position in `extent`, or -1 if `cut` must decide. */
  tryCut(byteSize: number): number {
    const start = this.cursor;
    if (byteSize > this.fastEnd - start || !this.scope.isOpen) return -1;
    this.cursor = (start + byteSize + (MIN_ALIGNMENT - 1)) & -MIN_ALIGNMENT;
    this.allocatedBytes += byteSize;
    return start;
  }

  /** The slow path. Both arguments have been checked. */
  cut(byteSize: number, byteAlignment: number): Span {
    this.scope.check();
    const { quota } = this;
    const size = roundUp(byteSize);
    const padding = this.paddingFor(size, byteAlignment);
    const fits = padding !== -1;
    const taken = fits ? padding + size : size;
    quota?.admit(byteSize, taken);
    let span: Span;
    if (fits) {
      span = { scope: this.scope, extent: this.extent, start: this.cursor + padding, byteSize };
      this.cursor += taken;
      quota?.sparePages?.use(taken);
    } else {
      try {
        span = this.cutNewBlock(byteSize, size, byteAlignment);
      } catch (error) {
        // Finding that another thread has closed the arena ends the quota too.
        if (!this.scope.isClosed) quota?.revoke(byteSize, taken);
        throw error;
      }
    }
    quota?.record(byteSize);
    this.allocatedBytes += byteSize;
    return span;
  }

  /** The padding that `size` bytes need in the current block, or -1 if they do not fit there. */
  private paddingFor(size: number, byteAlignment: number): number {
    const padding =
      byteAlignment > MIN_ALIGNMENT ? this.extent.paddingAt(this.cursor, byteAlignment) : 0;
    return padding + size <= this.end - this.cursor ? padding : -1;
  }

  /** How many bytes of its blocks an allocation would take up now. */
  footprintOf(byteSize: number, byteAlignment: number): number {
    const size = roundUp(byteSize);
    return size + Math.max(this.paddingFor(size, byteAlignment), 0);
  }

  private cutNewBlock(byteSize: number, size: number, byteAlignment: number): Span {
    const block = this.takeAtLeast(sizeToAlign(size, byteAlignment), size);
    block.wipe();
    this.add(block);
    const { extent } = block;
    const padding = block.paddingTo(byteAlignment);
    const start = extent.start + padding;
    block.dirtyBytes = padding + size;
    // A block that one request has nearly filled leaves the cursor where there is more room.
    const isCurrent =
      extent.end - (start + size) > this.end - this.cursor && extent.end <= 2 * MAX_GROWN_SIZE;
    this.quota?.sparePages?.adopt(block, padding + size, isCurrent);
    if (isCurrent) {
      this.noteDirt();
      this.current = block;
      this.extent = extent;
      this.cursor = start + size;
      this.end = extent.end;
      if (this.quota === undefined) this.fastEnd = extent.end;
    }
    return { scope: this.scope, extent, start, byteSize };
  }

  private takeAtLeast(needed: number, askedBytes: number): Block {
    const from = this.quota?.sparePages ? HUGE_PAGES_FROM_IN_BUDGET : HUGE_PAGES_FROM;
    const hugePageBytes = this.allocatedBytes >= from ? undefined : askedBytes;
    const grown = this.nextBlockSize;
    let block: Block;
    try {
      block = takeBlock(Math.max(needed, grown), hugePageBytes);
    } catch (error) {
      // Room to grow into is a luxury when the system is short.
      if (needed >= grown) throw error;
      return takeBlock(Math.max(needed, FIRST_BLOCK_SIZE), hugePageBytes);
    }
    this.nextBlockSize = Math.min(grown * (grown < FAST_GROWTH_SIZE ? 4 : 2), MAX_GROWN_SIZE);
    return block;
  }

  /** Makes a new block part of the arena, for every thread; or gives it back and throws. */
  add(block: Block): void {
    try {
      this.peers?.publish(block);
    } catch (error) {
      returnBlock(block, true);
      throw error;
    }
    this.hold(block);
  }

  /** Keeps a block until the arena ends. */
  hold(block: Block): void {
    if (this.kind === 'auto') block.addBallast();
    block.next = this.blocks;
    this.blocks = block;
  }

  *heldBlocks(): Iterable<Block> {
    for (let block = this.blocks; block; block = block.next) yield block;
  }

  private noteDirt(): void {
    if (this.current) this.current.dirtyBytes = this.cursor - this.extent.start;
  }

  onClose(action: () => void): void {
    this.scope.check();
    if (this.kind === 'global') return;
    if (this.actions === undefined) {
      this.actions = new CloseActions(this.label);
      // Other kinds must be collectable even if an action refers to them, so theirs are not kept.
      if (this.kind === 'auto') this.whenDropped(this.actions.runUnasked.bind(this.actions));
    }
    this.actions.add(inContext(action, this.kind === 'auto' ? (this.contexts ??= []) : undefined));
  }

  /** As `onClose`, but `action` also waits for the last pin. */
  onFree(action: () => void): void {
    // These never close, and a pin keeps them from being collected.
    if (this.kind === 'auto' || this.kind === 'global') return this.onClose(action);
    const actions = new CloseActions(this.label);
    actions.add(inContext(action));
    this.whenReclaimed(() => actions.runUnasked());
  }

  /** `cleanUp` must not refer to this object, or it is never collected. */
  whenDropped(cleanUp: () => void): void {
    this.isWatched = true;
    dropped.register(this, cleanUp, this);
  }

  /** Closes the arena for every thread. */
  close(): void {
    const { actions, scope } = this;
    if (scope.isClosed) return;
    this.peers?.close();
    if (actions === undefined && this.quota === undefined) return scope.close();
    const error = this.closeAround(() => actions?.run());
    if (error) throw error;
  }

  catchUp(): void {
    if (!this.scope.isClosed) this.closeAround(() => this.actions?.runUnasked());
  }

  /** Actions see a closed arena, but its addresses stay valid for the C code that they may call. */
  private closeAround<T>(runActions: () => T): T {
    this.scope.pin();
    this.scope.close();
    this.quota?.rejectWaiters(this.scope);
    try {
      return runActions();
    } finally {
      this.scope.unpin();
    }
  }

  reclaim(): void {
    this.noteDirt();
    for (let block = this.blocks; block;) {
      const { next } = block;
      block.next = undefined;
      block.dropBallast();
      returnBlock(block, true);
      block = next;
    }
    this.blocks = this.current = this.contexts = undefined;
    this.allocatedBytes = 0;
    this.quota?.close();
    this.peers?.leave();
    if (this.isWatched) dropped.unregister(this);
    const { onReclaimed } = this;
    this.onReclaimed = null;
    onReclaimed?.forEach((action) => action());
  }

  /** Runs `action`, which must not throw, once the arena is closed and its last pin released. */
  whenReclaimed(action: () => void): void {
    if (this.onReclaimed === null) action();
    else (this.onReclaimed ??= []).push(action);
  }

  /** Resolves once the closed arena's pins are released and its other threads have let go. */
  async whenFreed(): Promise<void> {
    await new Promise<void>((resolve) => this.whenReclaimed(resolve));
    await this.peers?.whenAllLeft();
  }
}
