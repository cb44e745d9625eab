import { native } from './native';

/** Native memory held by this package, in all threads. Blocks count whole, touched or not. */
export interface MemoryUsage {
  /** Held by open arenas, pools, pages, `malloc` blocks and mapped files, or by pins. */
  readonly liveBytes: number;
  /** The highest that `liveBytes + cachedBytes` has been. */
  readonly peakBytes: number;
  /** Freed and kept for reuse: at most 8 MiB for each thread. */
  readonly cachedBytes: number;
  /** Addresses kept out of use because a view may still point at them. Their pages are gone. */
  readonly quarantinedBytes: number;
}

/** Reads the process-wide counters. They are always on. */
export function memoryUsage(): MemoryUsage {
  return { ...native.usage() };
}
