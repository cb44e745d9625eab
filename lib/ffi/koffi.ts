import { createRequire } from 'node:module';
import { unsupported } from '../errors';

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

function loadKoffi(): Koffi {
  const advice =
    "offheap-arena/ffi needs version 3 of the package koffi: piece 'npm install koffi@3'";
  let loaded;
  try {
    loaded = createRequire(__filename)('koffi') as Koffi;
  } catch (cause) {
    throw unsupported(advice, { cause });
  }
  if (!loaded.version.startsWith('3.')) throw unsupported(`${advice}; found ${loaded.version}`);
  return loaded;
}

export const koffi = loadKoffi();
