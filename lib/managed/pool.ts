import { checkInteger, checkOptions, checkSignal } from '../checks';
import '../dispose';
import { wrongThread } from '../errors';
import { scopeIssuedBy } from '../memory/issuing';
import type { MemorySegment } from '../memory/segment';
import { allocationSite } from '../tracking/records';
import { Lender } from './lender';
import { LocalLender } from './local-lender';
import type { WaitOptions } from './manager';
import { checkPoolOptions, type PoolOptions } from './pool-options';
import { type PoolHandle, SharedLender } from './shared-lender';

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

/**
 * Segments of one size, used again and again. Each acquire is a new lease: after its release the
 * segment, its slices and its views are dead. The memory is leased again at once, so `pin()` a
 * segment for I/O.
 *
 * Acquiring throws `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_INVALID_ARGUMENT`, `ERR_OFFHEAP_OUT_OF_MEMORY`,
 * and `ERR_OFFHEAP_LIMIT` for more than its manager could ever give.
 */
export class MemorySegmentPool {
  readonly #lender: Lender;

  /** @throws As acquiring does, and `ERR_OFFHEAP_LIMIT` if the budget has no room to start. */
  constructor(options: PoolOptions) {
    if (options instanceof Lender) {
      this.#lender = options;
    } else {
      const [terms, account] = checkPoolOptions(options);
      this.#lender = terms.shared
        ? SharedLender.create(terms, account)
        : new LocalLender(terms, account);
    }
    this.#lender.pool = this;
  }

  /**
   * The shared pool that `share()` was called on, on any thread.
   * @throws `ERR_OFFHEAP_CLOSED` for a stale handle, `ERR_OFFHEAP_INVALID_ARGUMENT`
   */
  static attach(handle: PoolHandle): MemorySegmentPool {
    const lender = SharedLender.attach(handle);
    const pool = lender.pool as MemorySegmentPool | undefined;
    return pool ?? new MemorySegmentPool(lender as unknown as PoolOptions);
  }

  get segmentSize(): number {
    return this.#lender.terms.segmentSize;
  }

  get maxSize(): number {
    return this.#lender.terms.maxSize;
  }

  get isAlive(): boolean {
    return this.#lender.poll();
  }

  /**
   * A lease of `segmentSize` bytes. A larger `minByteSize` gets exactly that many, from outside the
   * pool but within its budget, and they are freed on release.
   * @throws `ERR_OFFHEAP_LIMIT` if there is none without waiting.
   */
  acquire(minByteSize = 0): MemorySegment {
    const segment = this.tryAcquire(minByteSize);
    if (segment === undefined) throw this.#lender.refusal(minByteSize);
    return segment;
  }

  /** As `acquire`, but gives undefined if there is none without waiting. */
  tryAcquire(minByteSize = 0): MemorySegment | undefined {
    if (minByteSize !== 0) checkInteger('minByteSize', minByteSize);
    return this.#lender.tryAcquire(minByteSize);
  }

  /** As `acquire`, but waits: first come, first served, across threads too. Closing rejects it. */
  async acquireAsync(options: AcquireOptions = {}): Promise<MemorySegment> {
    checkOptions(options, ['signal', 'minByteSize']);
    const { signal, minByteSize = 0 } = options;
    checkSignal(signal);
    checkInteger('minByteSize', minByteSize);
    if (signal?.aborted) throw signal.reason;
    const lender = this.#lender;
    const isNext = lender.waiters.size + lender.oversizeWaiters.size === 0;
    const segment = isNext ? lender.tryAcquire(minByteSize) : undefined;
    return segment ?? lender.acquireAsync(minByteSize, signal, allocationSite());
  }

  /**
   * Ends a lease, as `segment.release()` does. Its memory returns once no pin holds it. It does
   * nothing a second time, or after the pool has closed.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT` for a slice, or a segment from anywhere else.
   */
  release(segment: MemorySegment): void {
    scopeIssuedBy(this.#lender, segment, 'a lease from this pool').close();
  }

  stats(): PoolStats {
    const lender = this.#lender;
    lender.poll();
    const { total, inUse, peak, acquisitions, waiting } = lender.counts();
    const { oversizeInUse, oversizeAcquisitions } = lender;
    return {
      available: total - inUse,
      total,
      inUse,
      peak,
      acquisitions: acquisitions + oversizeAcquisitions,
      waiting: waiting + lender.oversizeWaiters.size,
      oversizeInUse,
      oversizeAcquisitions,
    };
  }

  /**
   * A handle for `MemorySegmentPool.attach`.
   * @throws `ERR_OFFHEAP_WRONG_THREAD` unless the pool is shared, `ERR_OFFHEAP_CLOSED`
   */
  share(): PoolHandle {
    if (this.#lender instanceof SharedLender) return this.#lender.share();
    throw wrongThread('Only a pool that was made with { shared: true } can be shared');
  }

  /**
   * Rejects the waiters, kills the leases and frees the memory, for every thread. Only a pin, or
   * another thread that has yet to notice, delays the freeing. A second call does nothing.
   */
  close(): void {
    this.#lender.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
