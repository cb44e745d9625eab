import { fileURLToPath } from 'node:url';
import { checkString } from '../checks';
import '../dispose';
import { codedError, invalidValue, misuse, show } from '../errors';
import type { Layout } from '../layout';
import { shapeOf } from '../layout/layout';
import type { MemorySegment } from '../memory';
import { Scope } from '../memory/lifetime/scope';
import { foreignSegment } from './call';
import { bindFunction } from './function';
import { koffi, type KoffiLibrary } from './koffi';
import type { ForeignFunction, Signature } from './types';

const KEY = Symbol('Library');

/** koffi unloads a library once it is unreachable, though C may still point into it. */
const loaded = new Set<KoffiLibrary>();

function checkName(name: string, value: unknown): asserts value is string {
  checkString(name, value);
  if (value === '' || value.includes('\0')) {
    throw invalidValue(name, 'a string that is not empty and has no NUL', value);
  }
}

/** A shared library. It stays loaded until it is closed or its thread ends. */
export class Library {
  readonly #label: string;
  readonly #handle: KoffiLibrary;
  readonly #scope: Scope;

  private constructor(key: symbol, path: string | null) {
    if (key !== KEY) throw misuse('Open a library with Library.open()');
    const label = path === null ? 'C standard library' : `library '${path}'`;
    let handle: KoffiLibrary;
    try {
      handle = koffi.load(path);
    } catch (cause) {
      const message = `Cannot open the ${label}. ${(cause as Error).message}`;
      throw codedError(Error, 'ERR_OFFHEAP_INVALID_ARGUMENT', message, { cause });
    }
    loaded.add(handle);
    this.#label = label;
    this.#handle = handle;
    this.#scope = new Scope({
      describeEnd: () => `The ${label} is closed`,
      reclaim() {
        loaded.delete(handle);
        handle.unload();
      },
    });
  }

  /**
   * Loads a library by its path, or by a file name for the system to search for.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, with the name and the system's reason.
   */
  static open(path: string | URL): Library {
    const file =
      typeof path === 'object' && path?.protocol === 'file:' ? fileURLToPath(path) : path;
    checkName('path', file);
    return new Library(KEY, file);
  }

  /** Opens the C standard library, whatever its file is called on this system. */
  static openLibc(): Library {
    return new Library(KEY, process.platform === 'win32' ? 'ucrtbase.dll' : null);
  }

  /** True until `close()` is called. */
  get isAlive(): boolean {
    return this.#scope.isOpen;
  }

  /**
   * Whether the library has a function or variable of this name.
   * @throws `ERR_OFFHEAP_CLOSED`
   */
  has(name: string): boolean {
    return this.#find(name) !== undefined;
  }

  /**
   * Describes one of the library's functions. Do it once, and keep the result.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, also for a missing symbol; `ERR_OFFHEAP_CLOSED`;
   * `ERR_OFFHEAP_UNSUPPORTED` for a signature that koffi cannot call correctly.
   */
  function<const S extends Signature>(name: string, signature: S): ForeignFunction<S> {
    return bindFunction(name, this.#addressOf(name), this.#scope, signature);
  }

  /**
   * Returns a variable, as a segment of `layout`'s size; with no layout, a function pointer or any other
   * address, as a segment of no bytes. It is invalidated when the library closes.
   * @throws `ERR_OFFHEAP_INVALID_ARGUMENT`, also for a missing symbol; `ERR_OFFHEAP_CLOSED`
   */
  symbol(name: string, layout?: Layout): MemorySegment;
  symbol(name: string, layout?: Layout, count?: unknown): MemorySegment {
    if (count !== undefined) {
      throw misuse('symbol() takes one layout; for several elements pass array(layout, count)');
    }
    const byteSize = layout === undefined ? 0 : shapeOf(layout).byteSize;
    return foreignSegment(this.#addressOf(name), byteSize, this.#scope);
  }

  /**
   * Invalidates the library's functions and symbols at once, and unloads it when the last call that uses
   * them has returned. A second call does nothing.
   */
  close(): void {
    this.#scope.close();
  }

  /** Calls `close()`, for `using`. */
  [Symbol.dispose](): void {
    this.#scope.close();
  }

  #find(name: string): bigint | undefined {
    checkName('name', name);
    this.#scope.check();
    try {
      return this.#handle.symbol(name);
    } catch {
      return undefined;
    }
  }

  #addressOf(name: string): bigint {
    const address = this.#find(name);
    if (address === undefined) throw misuse(`The ${this.#label} has no symbol ${show(name)}`);
    return address;
  }
}
