// Freed blocks, kept by their thread so that a short-lived arena needs no call into the addon.
import { native, Word, words as importedWords } from '../native';
import { Block, BLOCK_ALIGNMENT } from './block';
import { ExtentKind } from './extent';

// V8 folds a local constant into optimized code, but not a property of an import.
const words = importedWords;

const MAX_CACHED_BYTES = 8 * 2 ** 20;
const MIN_CLASS = 4;
const MAX_CLASS = 21;
const MAX_BLOCK_SIZE = 2 ** MAX_CLASS;
/** A tiny block costs more in bookkeeping than in bytes, so their number is bounded too. */
const MAX_BLOCKS_IN_CLASS = 1024;

/** The blocks of size 2^n are in `classes[n]`. */
const classes = Array.from({ length: MAX_CLASS + 1 }, (): Block[] => []);

const classOf = (byteSize: number): number =>
  byteSize <= 1 << MIN_CLASS ? MIN_CLASS : 32 - Math.clz32(byteSize - 1);

/**
 * A block of at least `byteSize` bytes, with old contents in its first `dirtyBytes`.
 * @throws `ERR_OFFHEAP_OUT_OF_MEMORY`, `ERR_OFFHEAP_UNSUPPORTED`
 */
export function takeBlock(byteSize: number, maxHugePageBytes?: number): Block {
  if (byteSize > MAX_BLOCK_SIZE) return Block.allocate(byteSize, maxHugePageBytes);
  const sizeClass = classOf(byteSize);
  const block = classes[sizeClass].pop();
  if (block === undefined) return Block.allocate(1 << sizeClass, maxHugePageBytes);
  words[Word.CachedBytes] -= block.byteSize;
  return block;
}

/** The size of block that is sure to hold `byteSize` bytes at an aligned address. */
export function sizeToAlign(byteSize: number, byteAlignment: number): number {
  if (byteAlignment <= BLOCK_ALIGNMENT) return byteSize;
  const { pageSize } = native;
  if (byteAlignment > pageSize) return Math.max(byteSize, 1) + byteAlignment - pageSize;
  return byteSize >= pageSize ? byteSize : byteSize + byteAlignment - BLOCK_ALIGNMENT;
}

/** Caches a block or frees it. With `wipe`, its contents are gone either way. */
export function returnBlock(block: Block, wipe: boolean): void {
  const { extent, byteSize } = block;
  const isReusable = extent.kind === ExtentKind.Block && !extent.isExposed && !extent.hasEscaped;
  if (!isReusable || byteSize > MAX_BLOCK_SIZE) return block.free();

  const blocks = classes[classOf(byteSize)];
  const fits = words[Word.CachedBytes] + byteSize <= MAX_CACHED_BYTES || makeRoom(byteSize, blocks);
  if (!fits || blocks.length === MAX_BLOCKS_IN_CLASS) return block.free();
  if (wipe) block.wipe();
  blocks.push(block);
  words[Word.CachedBytes] += byteSize;
}

/** Counts memory that is kept elsewhere as cached, or returns false if the cache is full. */
export function tryCountAsCached(byteSize: number): boolean {
  if (words[Word.CachedBytes] + byteSize > MAX_CACHED_BYTES) return false;
  words[Word.CachedBytes] += byteSize;
  return true;
}

/** Evicts other sizes, largest first, so that the cache follows a change of workload. */
function makeRoom(byteSize: number, spared: Block[]): boolean {
  for (let sizeClass = MAX_CLASS; sizeClass >= MIN_CLASS; sizeClass--) {
    const blocks = classes[sizeClass];
    if (blocks === spared) continue;
    for (let block = blocks.pop(); block !== undefined; block = blocks.pop()) {
      words[Word.CachedBytes] -= block.byteSize;
      block.free();
      if (words[Word.CachedBytes] + byteSize <= MAX_CACHED_BYTES) return true;
    }
  }
  return false;
}
