import { inspect, type InspectOptions } from 'node:util';
import { checkInteger, checkOptions, checkSignal, numberOf } from '../checks';
import '../dispose';
import { misuse, wrongThread } from '../errors';
import { scopeIssuedBy } from '../memory/segment/releasable';
import { type MemorySegment, segmentInternals } from '../memory/segment/segment';
import { allocationSite } from '../tracking/records';
import type { WaitOptions } from '../wait-queue';
import { LocalPool } from './local-pool';
import { checkPoolOptions, type PoolOptions } from './options';
import { type PoolHandle, SharedPool } from './shared-pool';
import type { SlotPool } from './slot-pool';

/** The options of `MemorySegmentPool.acquireAsync`. */
export interface AcquireOptions extends WaitOptions {
  /** The fewest bytes that will do. More than `segmentSize` is allocated outside the pool. Default: 0. */
  readonly minByteSize?: number | bigint;
}

/** Counts of segments. Those of a shared pool cover all threads, but only this one's oversize ones. */
export interface PoolStats {
  /** The segments that are idle. */
  readonly available: number;
  /** The segments that the pool has now: `available + inUse`. */
  readonly total: number;
  /** The segments that are leased, or released and still pinned. */
  readonly inUse: number;
  /** The highest that `inUse` has been. */
  readonly peak: number;
  /** Leases given so far, oversize ones included. */
  readonly acquisitions: number;
  /** Calls of `acquireAsync` that are waiting. */
  readonly waiting: number;
  /** The leases larger than `segmentSize` that are out now. They are not part of `inUse`. */
  readonly oversizeInUse: number;
  /** The leases larger than `segmentSize` given so far. */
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
 * segment, its slices and its views are invalid. For I/O use `writeTo`, `readFrom` or `withPin`,
 * which keep the bytes until it ends. Memory that has had a view, such as `asBuffer()`, is
 * replaced and not leased again, which is slower.
 *
 * Acquiring throws `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_OUT_OF_MEMORY`,
 * and `ERR_OFFHEAP_LIMIT` for more than its manager could ever grant.
 */
export class MemorySegmentPool {
  readonly #slots: SlotPool;

  /**
   * Makes a pool, and allocates its first `initialSize` segments.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_OUT_OF_MEMORY`, `ERR_OFFHEAP_CLOSED` for a
   * closed manager, and `ERR_OFFHEAP_LIMIT` if the budget has no room to start.
   */
  constructor(options: PoolOptions) {
    this.#slots = options instanceof AttachedOptions ? options.slots : openSlots(options);
    this.#slots.pool = this;
  }

  /**
   * Returns the shared pool that `share()` was called on, on any thread.
   * @throws `ERR_OFFHEAP_CLOSED` for a stale handle, `ERR_OFFHEAP_INVALID_ARGUMENT`
   */
  static attach(handle: PoolHandle): MemorySegmentPool {
    const slots = SharedPool.attach(handle);
    const pool = slots.pool as MemorySegmentPool | undefined;
    return pool ?? new MemorySegmentPool(new AttachedOptions(slots));
  }

  /** The `name` option, if there was one. */
  get name(): string | undefined {
    return this.#slots.settings.name;
  }

  /** The size of each segment, in bytes. */
  get segmentSize(): number {
    return this.#slots.settings.segmentSize;
  }

  /** The most segments that the pool will hold, over all threads. */
  get maxSize(): number {
    return this.#slots.settings.maxSize;
  }

  /** True until any thread closes the pool. */
  get isAlive(): boolean {
    return this.#slots.poll();
  }

  /**
   * Returns a lease of `segmentSize` bytes. A larger `minByteSize` gets exactly that many, from outside the
   * pool but within its budget, and they are freed on release.
   * @throws `ERR_OFFHEAP_LIMIT` if there is none without waiting, `ERR_OFFHEAP_CLOSED`,
   * `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  acquire(minByteSize: number | bigint = 0): MemorySegment {
    const segment = this.tryAcquire(minByteSize);
    if (segment === undefined) throw this.#slots.refusal(Number(minByteSize));
    return segment;
  }

  /**
   * Returns a lease of `segmentSize` bytes, or of `minByteSize` if that is more; or undefined if
   * there is none without waiting.
   * @throws `ERR_OFFHEAP_LIMIT` for more than the budget could ever grant, `ERR_OFFHEAP_CLOSED`,
   * `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  tryAcquire(minByteSize: number | bigint = 0): MemorySegment | undefined {
    if (minByteSize !== 0) checkInteger('minByteSize', (minByteSize = numberOf(minByteSize)));
    return this.#slots.tryAcquire(minByteSize);
  }

  /**
   * Resolves to a lease, once a segment is free and the budget has room: first come, first served,
   * across threads too.
   * @throws The signal's reason, `ERR_OFFHEAP_CLOSED` if the pool or its manager closes first,
   * `ERR_OFFHEAP_LIMIT` for more than the budget could ever grant, `ERR_OFFHEAP_INVALID_ARGUMENT`,
   * `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  async acquireAsync(options: AcquireOptions = {}): Promise<MemorySegment> {
    checkOptions(options, ['signal', 'minByteSize']);
    const { signal, minByteSize: asked = 0 } = options;
    const minByteSize = numberOf(asked);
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
  release(segment: MemorySegment): void;
  release(segment: MemorySegment, another?: unknown): void {
    if (another !== undefined && segmentInternals.isSegment(another)) {
      throw misuse('release() takes one lease; call it for each');
    }
    scopeIssuedBy(this.#slots, segment, 'a lease from this pool').close();
  }

  /** Returns the pool's counts as they are now. It works after `close()` too. */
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
   * Returns a handle to post to another thread, for `MemorySegmentPool.attach`.
   * @throws `ERR_OFFHEAP_WRONG_THREAD` unless the pool is shared, `ERR_OFFHEAP_CLOSED`
   */
  share(): PoolHandle {
    if (this.#slots instanceof SharedPool) return this.#slots.share();
    throw wrongThread('Only a pool that was made with { shared: true } can be shared');
  }

  /**
   * Rejects the waiters, invalidates the leases and frees the memory, for every thread. Only a pin, or
   * another thread that has yet to notice, delays the freeing. A second call does nothing.
   */
  close(): void {
    this.#slots.close();
  }

  /** Calls `close()`, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  [inspect.custom](depth: number, options: InspectOptions): string {
    if (depth < 0) return '[MemorySegmentPool]';
    const { name, segmentSize, maxSize, shared } = this.#slots.settings;
    const { total, inUse, waiting } = this.stats();
    const named = name === undefined ? {} : { name };
    const state = { isAlive: this.isAlive, shared, segmentSize, maxSize, total, inUse, waiting };
    return `MemorySegmentPool ${inspect({ ...named, ...state }, options)}`;
  }
}
