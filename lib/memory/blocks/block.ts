import { constants } from 'node:buffer';
import { outOfMemory, showBytes, unsupported } from '../../errors';
import { native, Word, words } from '../native';
import { type ChunkWindow, enterChunk, leaveChunk } from './chunk-windows';
import { Extent, ExtentKind, type Window, windowOver } from './extent';
import { FileGuard } from './guard';
import { countQuarantined } from './quarantine-cost';

/** What even the smallest blocks, which come from `calloc`, are aligned to. */
export const BLOCK_ALIGNMENT = 16;

export const HUGE_PAGE_SIZE = 2 ** 21;

const dropped = new FinalizationRegistry<number>((id) => native.abandon(id));

/** This thread's hold on one native block. If it is dropped unfreed, the collector frees it. */
export class Block {
  readonly extent: Extent;
  readonly byteSize: number;
  /** How many bytes from the start may not be zero. Its holder keeps this up to date. */
  dirtyBytes = 0;
  /** How many bytes from the start may be resident, although they are zeros. */
  residentBytes = 0;
  /** For its holder's list. */
  next: Block | undefined = undefined;
  private readonly chunkWindow: ChunkWindow | undefined = undefined;
  private ballast: ArrayBuffer | undefined = undefined;

  /**
   * Takes over the block that the addon has just described in `words`.
   * @throws `ERR_OFFHEAP_UNSUPPORTED`, `ERR_OFFHEAP_OUT_OF_MEMORY`, having released it.
   */
  constructor(id: number) {
    // Math.trunc gives small integers back their fast representation.
    const byteSize = Math.trunc(words[Word.BlockSize]);
    const start = words[Word.BlockOffset] | 0;
    const chunk = words[Word.BlockChunk];
    const kind: ExtentKind = words[Word.BlockKind] | 0;
    try {
      checkFitsBuffer(byteSize);
      if (chunk !== 0) this.chunkWindow = enterChunk(chunk, () => wrap(id, byteSize));
      const window = this.chunkWindow ?? wrap(id, byteSize);
      this.extent = new Extent(kind, window, start, start + byteSize, id);
      if (kind !== ExtentKind.Block) this.extent.guard = guardOf(id);
    } catch (error) {
      native.release(id);
      throw error;
    }
    this.byteSize = byteSize;
    dropped.register(this, id, this);
  }

  /**
   * A new block of at least `byteSize` > 0 zeros. It is page-aligned unless it is at most half a
   * page, and then aligned as `malloc` aligns. Only its first `maxHugePageBytes` get huge pages,
   * each of which becomes resident whole when one byte of it is touched.
   * @throws `ERR_OFFHEAP_OUT_OF_MEMORY`, `ERR_OFFHEAP_UNSUPPORTED`
   */
  static allocate(byteSize: number, maxHugePageBytes = byteSize): Block {
    const id = native.allocate(byteSize, maxHugePageBytes);
    if (id === undefined) throw outOfMemory(byteSize);
    const block = new Block(id);
    block.residentBytes = Math.min(byteSize, maxHugePageBytes);
    block.residentBytes -= block.residentBytes % HUGE_PAGE_SIZE;
    return block;
  }

  /** How far into the block its first aligned address is. */
  paddingTo(byteAlignment: number): number {
    const { extent } = this;
    return byteAlignment <= BLOCK_ALIGNMENT ? 0 : extent.paddingAt(extent.start, byteAlignment);
  }

  /**
   * Lets V8 count the block's bytes, so that it collects in time if the block is dropped. It counts
   * buffers, and a block in a chunk has none of its own.
   */
  addBallast(): void {
    if (this.chunkWindow === undefined) return;
    this.ballast = native.wrapAddress(this.extent.addressOf(this.extent.start), this.byteSize);
  }

  dropBallast(): void {
    if (this.ballast !== undefined) native.revokeView(this.ballast, 0, true);
    this.ballast = undefined;
  }

  /** Makes the block all zeros again. */
  wipe(): void {
    if (this.dirtyBytes === 0) return;
    const { bytes, start } = this.extent;
    bytes.fill(0, start, start + this.dirtyBytes);
    if (this.dirtyBytes > this.residentBytes) this.residentBytes = this.dirtyBytes;
    this.dirtyBytes = 0;
  }

  /** Gives back the pages after the first `keptBytes`. They must be zeros, and not in use. */
  trim(keptBytes: number): void {
    if (this.residentBytes - keptBytes < native.pageSize) return;
    native.trim(this.extent.blockId, keptBytes);
    this.residentBytes = keptBytes;
  }

  /** Lets go. The addon frees the block, or quarantines it, once no other thread holds it. */
  free(): void {
    if (!dropped.unregister(this)) return;
    const { extent } = this;
    if (extent.isQuarantined && extent.kind === ExtentKind.Block) countQuarantined(extent);
    // V8 counts a buffer's length as memory to collect until it is detached.
    if (this.chunkWindow) leaveChunk(this.chunkWindow);
    else native.revokeView(extent.bytes.buffer as ArrayBuffer, 0, true);
    native.release(extent.blockId);
  }
}

function guardOf(id: number): FileGuard {
  const buffer = native.faultFlag(id);
  if (buffer === undefined) throw outOfMemory(1);
  return new FileGuard(new Uint8Array(buffer));
}

function wrap(id: number, byteSize: number): Window {
  const buffer = native.wrapBlock(id);
  if (buffer === undefined) throw outOfMemory(byteSize);
  return windowOver(buffer);
}

/** @throws `ERR_OFFHEAP_UNSUPPORTED` for more than one buffer can hold: 4 GiB on Node 20. */
export function checkFitsBuffer(byteSize: number): void {
  if (byteSize <= constants.MAX_LENGTH) return;
  throw unsupported(
    `A segment of ${showBytes(byteSize)} is more than the ${showBytes(constants.MAX_LENGTH)} ` +
      'that one buffer can hold on this runtime; use several segments, or Node 22 or later',
  );
}
