import { onAbort } from '../../abort';
import { outOfMemory } from '../../errors';
import { Cursor } from '../../schema/cursor';
import { append, release, take, Word, words } from '../base/scratch';
import type { Connection } from './connection';
import { Mode } from './native';

/** The staged key's bytes, as a string that a `Map` can hold. */
function idOf(cursor: Cursor): string {
  return cursor.bytes.toString('latin1', 0, words[Word.KeySize]);
}

interface Caller {
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

interface Load {
  readonly callers: Set<Caller>;
  readonly controller: AbortController;
}

const byConnection = new WeakMap<Connection, Loads>();

/** The loads that `fetch` has under way in this thread: one for each key. */
export class Loads {
  readonly #byId = new Map<string, Load>();

  private constructor(private readonly cache: Connection) {}

  static of(cache: Connection): Loads {
    let loads = byConnection.get(cache);
    if (loads === undefined) byConnection.set(cache, (loads = new Loads(cache)));
    return loads;
  }

  /**
   * The staged key is being set or deleted, so what its load brings may be out of date. Those who
   * wait for it still get it, but it is not stored, and later callers start a new load.
   */
  supersede(cursor: Cursor): void {
    if (this.#byId.size > 0) this.#byId.delete(idOf(cursor));
  }

  supersedeAll(): void {
    this.#byId.clear();
  }

  /** Waits for the load of the staged key, and calls `start` if there is none. */
  join(
    cursor: Cursor,
    start: (signal: AbortSignal) => unknown,
    ttlMs: number,
    signal: AbortSignal | undefined,
  ): Promise<unknown> {
    const id = idOf(cursor);
    const known = this.#byId.get(id);
    const load = known ?? { callers: new Set(), controller: new AbortController() };
    this.#byId.set(id, load);
    return new Promise((resolve, reject) => {
      const caller = { resolve, reject };
      load.callers.add(caller);
      const stop = onAbort(signal, () => this.#leave(id, load, caller, signal?.reason));
      caller.resolve = (value) => (stop(), resolve(value));
      caller.reject = (error: Error) => (stop(), reject(error));
      if (known === undefined) void this.#run(id, load, start, ttlMs);
    });
  }

  #leave(id: string, load: Load, caller: Caller, reason: unknown): void {
    caller.reject(reason);
    load.callers.delete(caller);
    if (load.callers.size > 0) return;
    this.#end(id, load);
    load.controller.abort(reason);
  }

  /** Returns whether `load` was still the key's load. */
  #end(id: string, load: Load): boolean {
    return this.#byId.get(id) === load && this.#byId.delete(id);
  }

  async #run(
    id: string,
    load: Load,
    start: (signal: AbortSignal) => unknown,
    ttlMs: number,
  ): Promise<void> {
    const { values } = this.cache.basics;
    try {
      const value = await start(load.controller.signal);
      const copy = value === undefined ? undefined : this.#store(id, load, value, ttlMs);
      // Each caller gets a value of its own, just as after a hit.
      for (const caller of load.callers) caller.resolve(copy && values.decode(copy, 0, copy.limit));
    } catch (error) {
      for (const caller of load.callers) caller.reject(error);
    } finally {
      this.#end(id, load);
    }
  }

  /** Returns a copy of the value's bytes. */
  #store(id: string, load: Load, value: unknown, ttlMs: number): Cursor {
    const { cache } = this;
    const cursor = take();
    if (!cursor.reach(id.length)) throw outOfMemory(id.length);
    cursor.tail = cursor.bytes.write(id, 'latin1');
    const byteSize = append(cursor, cache.basics.values, value, 'value');
    const copy = new Cursor(Buffer.from(cursor.bytes.subarray(id.length, id.length + byteSize)));
    const isWanted = this.#end(id, load) && !cache.isClosed;
    words[Word.KeySize] = id.length;
    words[Word.ValueSize] = byteSize;
    release(cursor);
    // What another thread or process has set meanwhile may be newer.
    if (isWanted) cache.write(cursor, Mode.IfAbsent, ttlMs);
    return copy;
  }
}
