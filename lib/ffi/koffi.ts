import { createRequire } from 'node:module';
import { unsupported } from '../errors';
import { platformName } from '../platform';

/** The name of one of koffi's own types, or a type that it built. */
export type KoffiType = string | object;

export interface KoffiFunction {
  (...values: unknown[]): unknown;
  /** Takes the arguments and then a callback of `(error, result)`. */
  async: (...values: unknown[]) => void;
}

export interface KoffiLibrary {
  symbol(name: string): bigint;
  unload(): void;
}

/** The part of koffi that is used, declared here so that building does not need the package. */
interface Koffi {
  readonly version: string;
  /** Throws if it is given settings after a library has been loaded. */
  config(settings?: Record<string, number>): Record<string, number>;
  load(path: string | null): KoffiLibrary;
  array(element: KoffiType, count: number, hint: 'Typed'): KoffiType;
  struct(members: Record<string, [byteAlignment: number, KoffiType]>): KoffiType;
  proto(result: KoffiType, parameters: KoffiType[]): object;
  pointer(target: KoffiType): KoffiType;
  decode(address: bigint, prototype: KoffiType): KoffiFunction;
  register(relay: (...values: unknown[]) => unknown, type: KoffiType): bigint;
  unregister(address: bigint): void;
  errno(value?: number): number;
}

/** As much as an ordinary thread has. Windows commits a whole stack at once, and gives threads less. */
const STACK_BYTE_SIZE = (process.platform === 'win32' ? 2 : 8) * 2 ** 20;

/** koffi runs C on stacks of its own, by default of 128 KiB for an asynchronous call. */
const LEAST_SETTINGS = {
  sync_stack_size: STACK_BYTE_SIZE,
  async_stack_size: STACK_BYTE_SIZE,
  // Each thread of C that waits in a callback counts as a call. This is the most that koffi allows.
  max_async_calls: 4096,
};

const load = createRequire(__filename);

/** Returns false if it is too late, because the program has already used koffi itself. */
function configure(instance: Koffi): boolean {
  const current = instance.config();
  const raised = Object.entries(LEAST_SETTINGS).filter(([name, least]) => current[name] < least);
  try {
    if (raised.length > 0) instance.config(Object.fromEntries(raised));
    return true;
  } catch {
    return false;
  }
}

/** A second instance of koffi, with settings of its own. The program keeps the first. */
function loadAgain(): Koffi {
  const first = load.cache[load.resolve('koffi')];
  const modules = new Set(first ? [first] : []);
  for (const module of modules) for (const child of module.children) modules.add(child);
  for (const { filename } of modules) delete load.cache[filename];
  try {
    return load('koffi') as Koffi;
  } finally {
    for (const module of modules) load.cache[module.filename] = module;
  }
}

function isInstalled(): boolean {
  try {
    load.resolve('koffi');
    return true;
  } catch {
    return false;
  }
}

function loadKoffi(): Koffi {
  const advice =
    "offheap-arena/ffi needs version 3 of the package koffi: run 'npm install koffi@3'";
  let loaded;
  try {
    loaded = load('koffi') as Koffi;
  } catch (cause) {
    if (!isInstalled()) throw unsupported(advice, { cause });
    const problem = `koffi is installed, but does not load on ${platformName()}`;
    throw unsupported(`${problem}: ${(cause as Error).message}`, { cause });
  }
  if (!loaded.version.startsWith('3.')) throw unsupported(`${advice}; found ${loaded.version}`);
  if (configure(loaded)) return loaded;
  const own = loadAgain();
  if (configure(own)) return own;
  process.emitWarning(
    'koffi was in use before offheap-arena/ffi was loaded, so asynchronous calls into C keep ' +
      'a small stack; import offheap-arena/ffi first',
  );
  return loaded;
}

export const koffi = loadKoffi();
