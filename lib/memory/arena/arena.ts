import type { PathLike } from 'node:fs';
import { checkAlignment, checkFunction, checkInteger } from '../../checks';
import '../../dispose';
import { misuse, unsupported } from '../../errors';
import type { Layout } from '../../layout';
import { checkMapRequest, mapFile, type MapFileOptions } from '../mapped-file';
import { type MemorySegment, segmentInternals } from '../segment/segment';
import type { ArenaHandle } from '../sharing/handles';
import { attachArena, shareArena } from '../sharing/shared-arena';
import { checkRoom } from './allocate-from';
import { SegmentAllocator } from './allocator';
import { ArenaMemory } from './arena-memory';
import { openArenaMemory } from './open-arena';
import type { ArenaOptions } from './options';

const { create } = segmentInternals;

/**
 * Owns native memory and frees all of it at once. Its segments are zeroed, aligned to at least 8,
 * and throw once it is closed. Segments, slices and views keep their arena reachable.
 *
 * Allocating throws `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`, or, for
 * more than 4 GiB on Node 20, `ERR_OFFHEAP_UNSUPPORTED`. The arena stays as it was.
 */
export class Arena extends SegmentAllocator {
  readonly #memory: ArenaMemory;
  // Made at once, because V8 drops the optimized code for a class whose last instance is collected.
  static readonly #global = new Arena(openArenaMemory('global', undefined));

  private constructor(memory: ArenaMemory) {
    super();
    if (!(memory instanceof ArenaMemory)) throw misuse('Open an arena with Arena.ofConfined()');
    this.#memory = memory;
    memory.arena = this;
  }

  /** An arena for this thread. If it is dropped open, it is freed in time, and counts as a leak. */
  static ofConfined(options?: ArenaOptions): Arena {
    return new Arena(openArenaMemory('confined', options));
  }

  /** As `ofConfined`, but any thread may `attach`, allocate, and close it for all. */
  static ofShared(options?: ArenaOptions): Arena {
    return new Arena(openArenaMemory('shared', options));
  }

  /** An arena that is freed once it is unreachable, which is no leak. `close()` frees it early. */
  static ofAuto(options?: ArenaOptions): Arena {
    return new Arena(openArenaMemory('auto', options));
  }

  /** This thread's arena that lasts as long as the thread. */
  static global(): Arena {
    return Arena.#global;
  }

  /**
   * The shared arena that `share()` was called on, on any thread.
   * @throws `ERR_OFFHEAP_CLOSED` for a stale handle, `ERR_OFFHEAP_INVALID_ARGUMENT`
   */
  static attach(handle: ArenaHandle): Arena {
    const memory = attachArena(handle);
    return (memory.arena as Arena | undefined) ?? new Arena(memory);
  }

  /** @internal The inside of an arena; undefined for anything else. */
  static memoryOf(value: unknown): ArenaMemory | undefined {
    const isArena = typeof value === 'object' && value !== null && #memory in value;
    return isArena ? value.#memory : undefined;
  }

  get isAlive(): boolean {
    return this.#memory.scope.poll();
  }

  override allocate(byteSize: number, byteAlignment?: number): MemorySegment;
  override allocate(layout: Layout, count?: number): MemorySegment;
  override allocate(size: number | Layout, second?: number): MemorySegment {
    const memory = this.#memory;
    const start = second === undefined ? memory.tryCut(size as number) : -1;
    if (start === -1) return super.allocate(size as number, second);
    return create(memory.scope, memory.extent, start, size as number);
  }

  protected allocateBytes(byteSize: number, byteAlignment: number): MemorySegment {
    // `protected` does not stop JavaScript, and a bad size would move the cursor backwards.
    checkInteger('byteSize', byteSize);
    checkAlignment('byteAlignment', byteAlignment);
    const { scope, extent, start } = this.#memory.cut(byteSize, byteAlignment);
    return create(scope, extent, start, byteSize);
  }

  /** @internal */
  override [checkRoom](byteSize: number): void {
    const { scope, quota } = this.#memory;
    scope.check();
    quota?.admit(byteSize, byteSize);
    quota?.revoke(byteSize, byteSize);
  }

  /**
   * Maps a file, or part of one, until the arena closes. It does not count against `byteLimit` or a
   * budget. If another process cuts the file short, touching the lost part kills this one.
   * @throws `ERR_OFFHEAP_OUT_OF_BOUNDS` past the end of the file, and the errors of `fs`.
   */
  mapFile(path: PathLike, options: MapFileOptions): MemorySegment {
    const request = checkMapRequest(path, options);
    const memory = this.#memory;
    const isReadOnly = request.mode === 'read';
    memory.scope.check();
    const block = mapFile(request);
    if (block === undefined) return isReadOnly ? this.allocate(0).asReadOnly() : this.allocate(0);
    memory.add(block);
    memory.quota?.record(block.byteSize);
    const extent = isReadOnly ? block.extent.asReadOnly() : block.extent;
    return create(memory.scope, extent, 0, block.byteSize);
  }

  /**
   * A handle for `Arena.attach`.
   * @throws `ERR_OFFHEAP_WRONG_THREAD` unless the arena is shared, `ERR_OFFHEAP_CLOSED`
   */
  share(): ArenaHandle {
    return shareArena(this.#memory);
  }

  /**
   * Runs `action` on this thread when the arena closes: newest first, with its segments already
   * dead. An auto arena also runs its actions when it is collected, so they must not refer to it.
   * @throws `ERR_OFFHEAP_CLOSED`
   */
  onClose(action: () => void): void {
    checkFunction('action', action);
    this.#memory.onClose(action);
  }

  /**
   * Kills the segments, revokes the views and frees the memory. Only a pin, or another thread that
   * has yet to notice, delays the freeing. A second call does nothing.
   * @throws `ERR_OFFHEAP_UNSUPPORTED` on the global arena. If close actions throw, an
   * `AggregateError` with the code `ERR_OFFHEAP_CLOSE_ACTION`, after all has been done.
   */
  close(): void {
    if (this === Arena.#global) {
      throw unsupported('The global arena lasts as long as its thread; use Arena.ofConfined()');
    }
    this.#memory.close();
  }

  /** As `close()`, but does nothing on the global arena. */
  [Symbol.dispose](): void {
    if (this !== Arena.#global) this.#memory.close();
  }

  /** Closes, then waits until every pin is released and every other thread has let go. */
  async [Symbol.asyncDispose](): Promise<void> {
    if (this === Arena.#global) return;
    try {
      this.#memory.close();
    } finally {
      await this.#memory.whenFreed();
    }
  }
}
