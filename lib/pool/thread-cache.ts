import { outOfMemory } from '../errors';
import { native } from './native';
import type { Membership } from '../memory/sharing/membership';

// Indexes of 32-bit words in the addon's `SharedPool::ThreadCache`.
const IS_WANTED = 2;
const FIRST_PLACE = 3;

/**
 * The slots of a shared pool that this thread released last. It takes them again with no call and
 * no lock, unless the addon has collected them for another thread first.
 */
export class ThreadCache {
  private readonly acquisitions: Float64Array;
  private readonly words: Int32Array;
  /** The places from here on are empty. */
  private top = FIRST_PLACE;

  /** @throws `ERR_OFFHEAP_OUT_OF_MEMORY`, having left the pool. */
  constructor(private readonly member: Membership) {
    const buffer = native.openThreadCache(member.id);
    if (buffer === undefined) {
      member.leave();
      throw outOfMemory(0);
    }
    this.acquisitions = new Float64Array(buffer, 0, 1);
    this.words = new Int32Array(buffer);
  }

  /** A slot's id, or 0. */
  take(): number {
    while (this.top > FIRST_PLACE) {
      const id = Atomics.exchange(this.words, --this.top, 0);
      if (id === 0) continue;
      this.acquisitions[0]++;
      return id;
    }
    return 0;
  }

  /** Returns false if there is no room. */
  put(id: number): boolean {
    if (this.top === this.words.length) return false;
    Atomics.store(this.words, this.top++, id);
    if (Atomics.load(this.words, IS_WANTED) !== 0) native.serveWaiters(this.member.id);
    return true;
  }
}
