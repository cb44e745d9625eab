import { addon } from '../../addon';

/**
 * Copies between the first `byteSize` bytes of `packed` and places in `bytes`. `ranges` has a start
 * and a size for each place, and is used from its pair `first` on. A size's top bit is ignored.
 */
type CopyRanges = (
  bytes: Uint8Array,
  ranges: Int32Array,
  first: number,
  packed: Uint8Array,
  byteSize: number,
) => void;

/** @internal */
export const native = addon as { gatherRanges: CopyRanges; scatterRanges: CopyRanges };
