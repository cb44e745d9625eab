import type { PathLike } from 'node:fs';
import { inspect, type InspectOptions } from 'node:util';
import {
  checkAlignment,
  checkFunction,
  checkInteger,
  checkOptions,
  checkSignal,
  numberOf,
} from '../../checks';
import '../../dispose';
import { misuse, unsupported } from '../../errors';
import type { Layout } from '../../layout';
import type { Span } from '../lifetime/span';
import { checkMapRequest, mapFile, type MapFileOptions } from '../mapped-file';
import { type MemorySegment, segmentInternals } from '../segment/segment';
import type { ArenaHandle } from '../sharing/handles';
import { catchUp } from '../sharing/membership';
import { attachArena, shareArena } from '../sharing/shared-arena';
import { checkRoom } from './allocate-from';
import { SegmentAllocator } from './allocator';
import { ArenaMemory } from './arena-memory';
import { openArenaMemory } from './open-arena';
import type { AllocateOptions, ArenaOptions } from './options';

/** What an arena holds in the calling thread. All are 0 once it has been freed. */
export interface ArenaStats {
  /** The sum of the sizes that were allocated. This is what `byteLimit` counts. */
  readonly allocatedBytes: number;
  /** The size of its blocks and mapped files. Pages that were never touched take no RAM. */
  readonly byteSize: number;
  /** What its `MemoryManager` counts for it. */
  readonly chargedBytes: number;
}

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

  /** The `name` option, if there was one. */
  get name(): string | undefined {
    return this.#memory.name;
  }

  /** False once any thread has closed the arena. */
  get isAlive(): boolean {
    return this.#memory.scope.poll();
  }

  /**
   * `byteSize` bytes of zeros, valid until the arena closes.
   * @param byteAlignment A power of two that the address is a multiple of. Default: 8.
   * @throws `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  override allocate(byteSize: number | bigint, byteAlignment?: number): MemorySegment;
  /**
   * Zeroed room for `count` records, by default one, aligned as the layout says.
   * @throws `ERR_OFFHEAP_CLOSED`, `ERR_OFFHEAP_LIMIT`, `ERR_OFFHEAP_OUT_OF_MEMORY`
   */
  override allocate(layout: Layout, count?: number | bigint): MemorySegment;
  override allocate(size: number | bigint | Layout, second?: number | bigint): MemorySegment {
    if (second !== undefined || typeof size !== 'number' || (size & 0x7fffffff) !== size) {
      return super.allocate(size as number, second as number);
    }
    const memory = this.#memory;
    let { extent } = memory;
    let start = memory.tryCut(size);
    // With one place that makes the segment, V8 knows its fields in the code that goes on to use it.
    if (start === -1) ({ extent, start } = cutSlowly(memory, size));
    return create(memory.scope, extent, start, size);
  }

  protected allocateBytes(byteSize: number, byteAlignment: number): MemorySegment {
    // `protected` does not stop JavaScript, and a bad size would move the cursor backwards.
    checkInteger('byteSize', byteSize);
    checkAlignment('byteAlignment', byteAlignment);
    catchUp();
    return cut(this.#memory, byteSize, byteAlignment);
  }

  /**
   * As `allocate`, but waits its turn if the arena's `MemoryManager` has no room. Requests that each
   * wait for more while they hold some can deadlock: `reserveChild` and `SpillBuffer` avoid that.
   * @throws `ERR_OFFHEAP_LIMIT` at once if waiting cannot help, `ERR_OFFHEAP_CLOSED` if the arena or
   * the manager closes meanwhile, or the signal's reason.
   */
  async allocateAsync(
    byteSize: number | bigint,
    options: AllocateOptions = {},
  ): Promise<MemorySegment> {
    checkOptions(options, ['byteAlignment', 'signal']);
    const { byteAlignment = 1, signal } = options;
    const size = numberOf(byteSize);
    checkInteger('byteSize', size);
    checkAlignment('byteAlignment', byteAlignment);
    checkSignal(signal);
    if (signal?.aborted) throw signal.reason;
    const memory = this.#memory;
    catchUp();
    memory.scope.check();
    const take = (): MemorySegment => cut(memory, size, byteAlignment);
    const footprint = (): number => memory.footprintOf(size, byteAlignment);
    return memory.quota?.whenRoom(size, footprint, take, signal) ?? take();
  }

  /** A snapshot of what the arena holds in this thread. It also works after `close`. */
  stats(): ArenaStats {
    const memory = this.#memory;
    memory.scope.poll();
    let byteSize = 0;
    for (const block of memory.heldBlocks()) byteSize += block.byteSize;
    const chargedBytes = memory.quota?.chargedBytes ?? 0;
    return { allocatedBytes: memory.allocatedBytes, byteSize, chargedBytes };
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
   * budget. If the file is cut short meanwhile, its segments throw `ERR_OFFHEAP_MAPPED_FILE`.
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
   * invalid, in the `AsyncLocalStorage` context of this call. An auto arena also runs its actions when it is collected, so they must not refer to it.
   * @throws `ERR_OFFHEAP_CLOSED`
   */
  onClose(action: () => void): void {
    checkFunction('action', action);
    this.#memory.onClose(action);
  }

  /**
   * Invalidates the segments, detaches the views and frees the memory. Only a pin, or another thread
   * that has yet to notice, delays the freeing. A second call does nothing.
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

  /** Closes, then waits until every pin is released and every other thread has seen the close. */
  async [Symbol.asyncDispose](): Promise<void> {
    if (this === Arena.#global) return;
    try {
      this.#memory.close();
    } finally {
      await this.#memory.whenFreed();
    }
  }

  /** @internal */
  [inspect.custom](_depth: number, options: InspectOptions): string {
    if (!(#memory in this)) return 'Arena {}';
    const { kind, name, quota } = this.#memory;
    const byteLimit = quota?.settings.byteLimit;
    const named = { ...(name !== undefined && { name }), kind, isAlive: this.isAlive };
    const sizes = { ...this.stats(), ...(byteLimit !== undefined && { byteLimit }) };
    return `Arena ${inspect({ ...named, ...sizes }, options)}`;
  }
}

function cutSlowly(memory: ArenaMemory, byteSize: number): Span {
  catchUp();
  return memory.cut(byteSize, 1);
}

function cut(memory: ArenaMemory, byteSize: number, byteAlignment: number): MemorySegment {
  const { scope, extent, start } = memory.cut(byteSize, byteAlignment);
  return create(scope, extent, start, byteSize);
}
