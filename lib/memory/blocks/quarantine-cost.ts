// Only a full collection ends a quarantine, and V8 starts one when the buffers that it counts add
// up. So it is given buffers, which nobody reads, as large as what the quarantine really costs.
import { native } from '../native';
import type { Extent } from './extent';

/**
 * Addresses without pages cost their page tables. On Windows they also keep their commit charge,
 * which is counted at a quarter: a few hundred MiB of it are cheaper than a collection.
 */
const COST_PER_BYTE = process.platform === 'win32' ? 1 / 4 : 1 / 512;
const MIN_BALLAST_BYTE_SIZE = 2 ** 20;

let uncountedBytes = 0;

/** Its targets are unreachable from the start, so it holds each buffer until a full collection. */
const ballasts = new FinalizationRegistry<ArrayBuffer>((it) => native.revokeView(it, 0, true));

/** Call it for a block that goes into quarantine, before its window is detached. */
export function countQuarantined(extent: Extent): void {
  uncountedBytes += (extent.end - extent.start) * COST_PER_BYTE;
  if (uncountedBytes < MIN_BALLAST_BYTE_SIZE) return;
  const ballast = native.wrapAddress(extent.addressOf(extent.start), Math.floor(uncountedBytes));
  if (ballast !== undefined) ballasts.register({}, ballast);
  uncountedBytes = 0;
}
