import { outOfMemory } from '../../errors';
import { type Extent, ExtentKind } from '../blocks/extent';
import { native, Word, words } from '../native';
import { anchor } from './anchor';

/**
 * Node's I/O keeps the ArrayBuffer object reachable until it has ended, even once it is detached.
 * So the object's collection, and not the buffer's finalizer, is what ends a quarantine.
 */
const quarantine = new FinalizationRegistry<number>((id) => native.forgetView(id));

/** An ArrayBuffer of the user's own, over exactly some of our bytes. */
export class View {
  private buffer: ArrayBuffer | WeakRef<ArrayBuffer>;
  private readonly id: number;

  /** `holder` stays reachable for as long as the buffer is. */
  constructor(
    private readonly extent: Extent,
    position: number,
    byteSize: number,
    holder: object,
  ) {
    const isForeign = extent.kind === ExtentKind.Foreign;
    const buffer = isForeign
      ? native.wrapAddress(extent.addressOf(position), byteSize)
      : native.makeView(extent.blockId, position - extent.start, byteSize);
    if (buffer === undefined) throw outOfMemory(byteSize);
    this.id = isForeign ? 0 : Math.trunc(words[Word.Extra]);
    this.buffer = anchor(buffer, holder);
  }

  /** The buffer, or undefined once it has been weakened and collected. */
  get(): ArrayBuffer | undefined {
    const buffer = this.buffer instanceof WeakRef ? this.buffer.deref() : this.buffer;
    // There is no telling any more whether it had been transferred. The addon's finalizer knows.
    if (buffer === undefined) this.extent.hasEscaped = true;
    return buffer;
  }

  /** Lets the buffer be collected. Gives false once it has been. */
  weaken(): boolean {
    if (this.buffer instanceof WeakRef) return this.get() !== undefined;
    this.buffer = new WeakRef(this.buffer);
    return true;
  }

  /** Detaches the buffer. `isIdle` promises that no I/O is using it; else it is quarantined. */
  revoke(isIdle: boolean): void {
    const buffer = this.get();
    if (buffer === undefined) return;
    if (!native.revokeView(buffer, this.id, isIdle)) {
      this.extent.hasEscaped = true;
    } else if (!isIdle && this.id !== 0) {
      this.extent.isExposed = true;
      quarantine.register(buffer, this.id);
    }
  }
}

/** Up to this many views are held strongly, which is cheaper. */
const STRONG_VIEWS = 32;

/** The plain views of one scope. A long-lived scope does not keep those that users have dropped. */
export class ViewList {
  private views: View[] = [];
  private pruneAt = STRONG_VIEWS;

  constructor(private readonly keepsAll = false) {}

  add(view: View): void {
    if (this.keepsAll) return void this.views.push(view);
    if (this.views.length === this.pruneAt) {
      this.views = this.views.filter((each) => each.weaken());
      this.pruneAt = 2 * this.views.length + STRONG_VIEWS;
    }
    if (this.views.length >= STRONG_VIEWS) view.weaken();
    this.views.push(view);
  }

  revokeAll(): void {
    for (const view of this.views) view.revoke(false);
  }
}
