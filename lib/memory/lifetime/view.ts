import { isMainThread } from 'node:worker_threads';
import { outOfMemory } from '../../errors';
import { type Extent, ExtentKind, NO_EXTENT } from '../blocks/extent';
import { native, Word, words } from '../native';
import { anchor, unanchor } from './anchor';
import { ioWatch } from './io-watch';

/**
 * Node's I/O keeps the ArrayBuffer object reachable until it has ended, even once it is detached.
 * So the object's collection, and not the buffer's finalizer, is what ends a quarantine.
 */
const quarantine = new FinalizationRegistry<{ id: number; list: ViewList }>(({ id, list }) => {
  native.forgetView(id);
  list.noteCollected();
});

/** A worker's plain views are checked as it ends. The main thread's end with the process. */
const IS_NODE_WORKER = !isMainThread && !('bun' in process.versions || 'deno' in process.versions);

/** An ArrayBuffer of the user's own, over exactly some of our bytes. */
export class View {
  // V8 drops the optimized code for a class whose last instance is collected.
  static readonly kept = new View(NO_EXTENT, anchor(new ArrayBuffer(0), NO_EXTENT), 0);

  private constructor(
    private readonly extent: Extent,
    private buffer: ArrayBuffer | WeakRef<ArrayBuffer>,
    private readonly id: number,
  ) {}

  /** `holder` stays reachable for as long as the buffer is, until that is revoked. */
  static open(
    extent: Extent,
    position: number,
    byteSize: number,
    holder: object,
    isPlain: boolean,
  ): View {
    const isForeign = extent.kind === ExtentKind.Foreign;
    const buffer = isForeign
      ? native.wrapAddress(extent.addressOf(position), byteSize)
      : native.makeView(
          extent.blockId,
          position - extent.start,
          byteSize,
          isPlain && IS_NODE_WORKER,
        );
    if (buffer === undefined) throw outOfMemory(byteSize);
    const id = isForeign ? 0 : Math.trunc(words[Word.Extra]);
    ioWatch?.add(buffer);
    return new View(extent, anchor(buffer, holder), id);
  }

  /** The buffer, or undefined once it has been weakened and collected. */
  get(): ArrayBuffer | undefined {
    const buffer = this.buffer instanceof WeakRef ? this.buffer.deref() : this.buffer;
    // There is no telling any more whether it had been transferred. The addon's finalizer knows.
    if (buffer === undefined) this.extent.hasEscaped = true;
    return buffer;
  }

  /** Lets the buffer be collected. Returns false once it has been. */
  weaken(): boolean {
    if (this.buffer instanceof WeakRef) return this.get() !== undefined;
    this.buffer = new WeakRef(this.buffer);
    return true;
  }

  /**
   * Detaches the buffer, or returns false if it has escaped. Its addresses stay in quarantine, on
   * behalf of `list`, until it is collected; with no list the caller promises that no I/O uses them.
   */
  revoke(list?: ViewList): boolean {
    const buffer = this.get();
    if (buffer === undefined) return false;
    ioWatch?.check(buffer);
    if (!native.revokeView(buffer, this.id, list === undefined)) {
      this.extent.hasEscaped = true;
      return false;
    }
    if (list !== undefined && this.id !== 0) {
      this.extent.isExposed = this.extent.isQuarantined = true;
      // The buffer now lasts until a full collection, and the closed owner need not.
      unanchor(buffer);
      quarantine.register(buffer, { id: this.id, list });
    }
    return true;
  }
}

/** Up to this many views are held strongly, which is cheaper. */
const STRONG_VIEWS = 32;

/** The plain views of one scope. A long-lived scope does not keep those that users have dropped. */
export class ViewList {
  // As `View.kept`.
  static readonly kept = new ViewList();

  private views: View[] = [];
  private pruneAt = STRONG_VIEWS;
  private quarantinedCount = 0;
  private onCollected: (() => void) | undefined = undefined;
  /** Whether one of the scope's views, or pins, could not be revoked. */
  hasEscaped = false;

  constructor(private readonly keepsAll = false) {}

  add(view: View): void {
    if (this.keepsAll) return void this.views.push(view);
    if (this.views.length === this.pruneAt) {
      const { length } = this.views;
      this.views = this.views.filter((each) => each.weaken());
      this.hasEscaped ||= this.views.length < length;
      this.pruneAt = 2 * this.views.length + STRONG_VIEWS;
    }
    if (this.views.length >= STRONG_VIEWS) view.weaken();
    this.views.push(view);
  }

  revokeAll(): void {
    for (const view of this.views) {
      if (view.revoke(this)) this.quarantinedCount++;
      else this.hasEscaped = true;
    }
    this.views = [];
  }

  /** Calls `action` once no I/O can be using the revoked views; never, if one has escaped. */
  whenCollected(action: () => void): void {
    if (!this.hasEscaped) this.onCollected = action;
  }

  noteCollected(): void {
    if (--this.quarantinedCount === 0) this.onCollected?.();
  }
}
