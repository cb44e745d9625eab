import { misuse } from '../../errors';
import { type Account, openAccount, type Reclaimer } from '../../memory/account';
import { native } from '../../memory/native';
import { reportLeak, reportSpill } from '../../tracking/diagnostics';
import { closedError, labelOf, Ledger } from '../base/ledger';
import { SpillDisk } from './disk';
import { folderOf, type SpillSettings } from './options';
import { Piece } from './piece';

const KIND = 'spill buffer';

/** Blocks are powers of two between these sizes. They grow with the contents. */
const MIN_BLOCK_SIZE = Math.min(native.pageSize, 2 ** 16);
const MAX_BLOCK_SIZE = 2 ** 18;
/** The one block outside the budget. It is as much as one read from a socket brings. */
const TRANSIT_BLOCK_SIZE = 2 ** 16;

const ignore = (): void => {};

const newest: { chunk?: Uint8Array } = {};

/**
 * Keeps the newest small chunk from being collected. A spill buffer holds on to no chunk, so each
 * collection would otherwise free the whole top of the C heap. glibc would then return those pages
 * to the system, and the next chunks would spend most of their time faulting them in again.
 */
function keepHeapTop(chunk: Uint8Array): void {
  if (chunk.buffer.byteLength <= MAX_BLOCK_SIZE) newest.chunk = chunk;
}

/** @internal The bytes of a spill buffer, and the choice of which of them stay in memory. */
export class SpillStore implements Reclaimer {
  readonly reclaimKind = 'spillable';
  readonly pieces: Piece[] = [];
  /** Counts the blocks for the leak report. It has no budget, since one block may lie outside it. */
  readonly ledger: Ledger;
  byteSize = 0;
  memoryBytes = 0;
  spilledBytes = 0;
  private readonly account: Account | undefined;
  /** The piece that takes the next bytes. */
  private tail: Piece | undefined;
  /** The pieces that are in memory, and not on their way to the disk. */
  private readonly resident: Piece[] = [];
  private chargedBytes = 0;
  /** The part of `chargedBytes` that is on its way to the disk. */
  private leavingBytes = 0;
  private disk: SpillDisk | undefined;
  private hasDiskFailed = false;
  private isFreed = false;
  private isAbandoned = false;

  constructor(private readonly settings: SpillSettings) {
    const { name, manager } = settings;
    this.account = manager?.[openAccount](labelOf(KIND, name));
    this.ledger = new Ledger(KIND, { name, byteLimit: Infinity, memory: undefined });
    this.account?.setReclaimer(this);
  }

  /** Copies `bytes`. If it returns a promise, that must settle before the next call. */
  append(bytes: Uint8Array): Promise<void> | undefined {
    keepHeapTop(bytes);
    const done = this.copy(bytes, 0);
    return done < bytes.length ? this.appendRest(bytes, done) : undefined;
  }

  /** Ends the appending. Afterwards it holds no memory outside the budget. */
  finish(): Promise<void> | undefined {
    const { tail } = this;
    this.tail = undefined;
    return tail?.isCharged === false ? this.spill(tail) : undefined;
  }

  /** The pieces for one read: that at `index` and, while they are in memory and small, the next. */
  piecesAt(index: number): Piece[] {
    const { pieces } = this;
    let end = index + 1;
    if (pieces[index].isInMemory) {
      let room = MAX_BLOCK_SIZE - pieces[index].byteSize;
      while (pieces[end]?.isInMemory && (room -= pieces[end].byteSize) >= 0) end++;
    }
    return pieces.slice(index, end);
  }

  /** Returns a copy of what `piecesAt` has just returned. */
  read(pieces: readonly Piece[]): Buffer | Promise<Buffer> {
    const [first] = pieces;
    if (!first.isInMemory) return this.disk!.read(first.position, first.byteSize);
    const copy = Buffer.allocUnsafeSlow(pieces.reduce((sum, it) => sum + it.byteSize, 0));
    keepHeapTop(copy);
    let offset = 0;
    for (const { bytes } of pieces) {
      copy.set(bytes, offset);
      offset += bytes.length;
    }
    return copy;
  }

  reclaimableBytes(): number {
    return this.hasDiskFailed ? this.leavingBytes : this.chargedBytes;
  }

  reclaim(byteSize: number): void {
    while (this.leavingBytes < byteSize && !this.hasDiskFailed) {
      const piece = this.resident.findLast((it) => it.isCharged);
      if (piece === undefined) return;
      // A piece that cannot be written stays in memory, so nothing is lost.
      this.spill(piece).catch(ignore);
    }
  }

  /** For a buffer that was collected while open: its record stays, for the leak report. */
  abandon(): void {
    this.isAbandoned = true;
    reportLeak(this.ledger.label, this.memoryBytes);
  }

  /** Frees the blocks at once, but for those that are being written. Resolves once all is gone. */
  free(): Promise<void> | undefined {
    this.isFreed = true;
    this.tail = undefined;
    this.pieces.length = 0;
    if (!this.isAbandoned) this.ledger.close();
    this.freeBlocks(this.resident.splice(0));
    return this.disk?.close();
  }

  private async appendRest(bytes: Uint8Array, done: number): Promise<void> {
    for (const { length } = bytes; done < length; done = this.copy(bytes, done)) {
      await this.spill(this.tail!);
      if (bytes.length !== length) throw misuse('A chunk was detached before it had been copied');
    }
  }

  /** Copies from `done` until the end, or until the tail must be spilled. Returns where it stopped. */
  private copy(bytes: Uint8Array, done: number): number {
    while (done < bytes.length) {
      if ((this.tail?.isFull ?? true) && !this.startPiece(bytes.length - done)) break;
      const byteSize = this.tail!.append(bytes, done);
      this.byteSize += byteSize;
      done += byteSize;
    }
    return done;
  }

  /** Starts a new tail. Returns false if the old one must go to the disk first, to make room. */
  private startPiece(wantedBytes: number): boolean {
    if (this.isFreed) throw closedError(this.ledger.label);
    if (this.tail?.isCharged === false) return false;
    const charged = this.chargeBlock(Math.max(wantedBytes, this.byteSize));
    if (charged === 0 && (this.tail?.capacity ?? 0) >= TRANSIT_BLOCK_SIZE) return false;
    try {
      this.tail = new Piece(charged || TRANSIT_BLOCK_SIZE, charged > 0);
    } catch (error) {
      this.refund(charged);
      throw error;
    }
    this.pieces.push(this.tail);
    this.resident.push(this.tail);
    this.count(this.tail.capacity);
    return true;
  }

  /** Takes the largest useful block that the budget has room for, and returns its size or 0. */
  private chargeBlock(wantedBytes: number): number {
    const { account } = this;
    // This throws if the manager has closed.
    account?.hasRoomFor(0);
    if (account?.isWanted) return 0;
    // A small body is worth a cache's entries. A long one would only empty the cache.
    const upTo = this.byteSize < MAX_BLOCK_SIZE ? 'evictable' : 'idle';
    let size = MIN_BLOCK_SIZE;
    while (size < wantedBytes && size < MAX_BLOCK_SIZE) size *= 2;
    for (; size >= MIN_BLOCK_SIZE; size /= 2) {
      if (this.chargedBytes + size > this.settings.maxMemoryBytes) continue;
      if (account?.tryCharge(size, upTo) === false) continue;
      this.chargedBytes += size;
      return size;
    }
    return 0;
  }

  /** Moves a resident piece to the disk. It can still be read meanwhile. */
  private async spill(piece: Piece): Promise<void> {
    const charged = piece.isCharged ? piece.capacity : 0;
    if (piece === this.tail) this.tail = undefined;
    this.resident.splice(this.resident.lastIndexOf(piece), 1);
    this.leavingBytes += charged;
    try {
      piece.position = await this.write(piece.bytes);
    } catch (error) {
      this.leavingBytes -= charged;
      this.hasDiskFailed = true;
      if (this.isFreed) this.freeBlocks([piece]);
      else this.resident.push(piece);
      this.account?.offer();
      throw error;
    }
    this.leavingBytes -= charged;
    this.spilledBytes += piece.byteSize;
    this.freeBlocks([piece]);
    reportSpill(this.ledger.label, piece.byteSize);
  }

  /** It is async so that no failure reaches `spill` while a manager is asking for memory. */
  private async write(bytes: Uint8Array): Promise<number> {
    return (this.disk ??= new SpillDisk(folderOf(this.settings))).append(bytes);
  }

  private freeBlocks(pieces: readonly Piece[]): void {
    let charged = 0;
    for (const piece of pieces) {
      piece.freeBlock();
      this.count(-piece.capacity);
      if (piece.isCharged) charged += piece.capacity;
    }
    this.refund(charged);
  }

  private count(bytes: number): void {
    this.memoryBytes += bytes;
    if (!this.isFreed && !this.isAbandoned) this.ledger.resize(this.memoryBytes);
  }

  private refund(bytes: number): void {
    this.chargedBytes -= bytes;
    if (bytes > 0) this.account?.refund(bytes);
  }
}
