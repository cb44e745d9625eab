import { checkInteger, checkOptions, checkSignal } from '../checks';
import '../dispose';
import { wrongThread } from '../errors';
import { scopeIssuedBy } from '../memory/segment/releasable';
import type { MemorySegment } from '../memory/segment/segment';
import { allocationSite } from '../tracking/records';
import type { WaitOptions } from '../wait-queue';
import { LocalPool } from './local-pool';
import { checkPoolOptions, type PoolOptions } from './options';
import { type PoolHandle, SharedPool } from './shared-pool';
import type { SlotPool } from './slot-pool';

export interface AcquireOptions extends WaitOptions {
  /** As for `acquire`. */
  readonly minByteSize?: number;
}

/** Counts of segments. Those of a shared pool cover all threads, but only this one's oversize ones. */
export interface PoolStats {
  /** Allocated and free. */
  readonly available: number;
  /** Allocated: `available + inUse`. */
  readonly total: number;
  /** Leased, or released and still pinned. */
  readonly inUse: number;
  /** The highest that `inUse` has been. */
  readonly peak: number;
  /** Leases given so far, oversize ones included. */
  readonly acquisitions: number;
  /** Calls of `acquireAsync` that are waiting. */
  readonly waiting: number;
  readonly oversizeInUse: number;
  readonly oversizeAcquisitions: number;
}

/** The options of a pool that another thread has made. Only `attach` can construct them. */
class AttachedOptions implements PoolOptions {
  readonly segmentSize: number;
  readonly maxSize: number;

  constructor(readonly slots: SharedPool) {
    this.segmentSize = slots.settings.segmentSize;
    this.maxSize = slots.settings.maxSize;
  }
}

function openSlots(options: PoolOptions): SlotPool {
  const [settings, account] = checkPoolOptions(options);
  return settings.shared ? SharedPool.create(settings, account) : new LocalPool(settings, account);
}

/**
 * Segments of one size, used again and again. Each acquire is a new lease: after its release the
 * segment, its slices and its views are dead. The memory is leased again at once, so `pin()` a
 * segment for I/O.
 *
 * Acquiring throws `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_OUT_OF_MEMORY`,
 * and `ERR_OFFHEAP_LIMIT` for more than its manager could ever give.
 */
export class MemorySegmentPool {
  readonly #slots: SlotPool;

  /** @throws As acquiring does, and `ERR_OFFHEAP_LIMIT` if the budget has no room to start. */
  constructor(options: PoolOptions) {
    this.#slots = options instanceof AttachedOptions ? options.slots : openSlots(options);
    this.#slots.pool = this;
  }

  /**
   * The shared pool that `share()` was called on, on any thread.
   * @throws `ERR_OFFHEAP_CLOSED` for a stale handle, `ERR_OFFHEAP_INVALID_ARGUMENT`
   */
  static attach(handle: PoolHandle): MemorySegmentPool {
    const slots = SharedPool.attach(handle);
    const pool = slots.pool as MemorySegmentPool | undefined;
    return pool ?? new MemorySegmentPool(new AttachedOptions(slots));
  }

  get segmentSize(): number {
    return this.#slots.settings.segmentSize;
  }

  get maxSize(): number {
    return this.#slots.settings.maxSize;
  }

  get isAlive(): boolean {
    return this.#slots.poll();
  }

  /**
   * A lease of `segmentSize` bytes. A larger `minByteSize` gets exactly that many, from outside the
   * pool but within its budget, and they are freed on release.
   * @throws `ERR_OFFHEAP_LIMIT` if there is none without waiting.
   */
  acquire(minByteSize = 0): MemorySegment {
    const segment = this.tryAcquire(minByteSize);
    if (segment === undefined) throw this.#slots.refusal(minByteSize);
    return segment;
  }

  /** As `acquire`, but gives undefined if there is none without waiting. */
  tryAcquire(minByteSize = 0): MemorySegment | undefined {
    if (minByteSize !== 0) checkInteger('minByteSize', minByteSize);
    return this.#slots.tryAcquire(minByteSize);
  }

  /** As `acquire`, but waits: first come, first served, across threads too. Closing rejects it. */
  async acquireAsync(options: AcquireOptions = {}): Promise<MemorySegment> {
    checkOptions(options, ['signal', 'minByteSize']);
    const { signal, minByteSize = 0 } = options;
    checkSignal(signal);
    checkInteger('minByteSize', minByteSize);
    if (signal?.aborted) throw signal.reason;
    const slots = this.#slots;
    const isNext = slots.waiters.size + slots.oversizeWaiters.size === 0;
    const segment = isNext ? slots.tryAcquire(minByteSize) : undefined;
    return segment ?? slots.acquireAsync(minByteSize, signal, allocationSite());
  }

  /**
   * Ends a lease, as `segment.release()` does. Its memory returns once no pin holds it. It does
   * nothing a second time, or after the pool has closed.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for a slice, or a segment from anywhere else.
   */
  release(segment: MemorySegment): void {
    scopeIssuedBy(this.#slots, segment, 'a lease from this pool').close();
  }

  stats(): PoolStats {
    const slots = this.#slots;
    slots.poll();
    const { total, inUse, peak, acquisitions, waiting } = slots.counts();
    const { oversizeInUse, oversizeAcquisitions } = slots;
    return {
      available: total - inUse,
      total,
      inUse,
      peak,
      acquisitions: acquisitions + oversizeAcquisitions,
      waiting: waiting + slots.oversizeWaiters.size,
      oversizeInUse,
      oversizeAcquisitions,
    };
  }

  /**
   * A handle for `MemorySegmentPool.attach`.
   * @throws `ERR_OFFHEAP_WRONG_THREAD` unless the pool is shared, `ERR_OFFHEAP_CLOSED`
   */
  share(): PoolHandle {
    if (this.#slots instanceof SharedPool) return this.#slots.share();
    throw wrongThread('Only a pool that was made with { shared: true } can be shared');
  }

  /**
   * Rejects the waiters, kills the leases and frees the memory, for every thread. Only a pin, or
   * another thread that has yet to notice, delays the freeing. A second call does nothing.
   */
  close(): void {
    this.#slots.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
