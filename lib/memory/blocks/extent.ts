import { byteTools } from '../native';
import { FileGuard, NO_GUARD, ReadOnlyGuard } from './guard';

export const enum ExtentKind {
  /** Memory of ours. */
  Block,
  File,
  ReadOnlyFile,
  /** Memory that V8 owns. */
  Wrapped,
  /** Memory at an address that the caller vouches for. */
  Foreign,
}

/** Two ways into one buffer. It may cover other owners' blocks, so users must never get it. */
export interface Window {
  readonly view: DataView;
  readonly bytes: Uint8Array;
}

export function windowOver(buffer: ArrayBufferLike, byteOffset = 0, byteSize?: number): Window {
  return {
    view: new DataView(buffer, byteOffset, byteSize),
    bytes: new Uint8Array(buffer, byteOffset, byteSize),
  };
}

export const EMPTY_WINDOW = windowOver(new ArrayBuffer(0));

/**
 * Where some bytes are. Segments point here, not at the `Block` that owns the bytes, so an invalid
 * segment never keeps a recycled block from being collected. A position is an index into the
 * window; the extent's own run from `start` to `end`.
 */
export class Extent implements Window {
  declare readonly view: DataView;
  declare readonly bytes: Uint8Array;
  /** Whether a plain view or another thread has had it, which rules out the block cache. */
  isExposed = false;
  /** Whether a plain view of it has been revoked, so that its addresses may outlast its block. */
  isQuarantined = false;
  /** Whether a view of it is beyond revoking, which rules out any reuse. */
  hasEscaped = false;
  /** Its block's index in a shared arena, or -1. */
  sharedIndex = -1;
  /** True for the twin that read-only segments point to. Only the `original` keeps the state above. */
  isReadOnly = false;
  original: Extent = this;
  guard = NO_GUARD;
  private twin?: Extent;
  private skew?: number;

  constructor(
    readonly kind: ExtentKind,
    window: Window,
    readonly start: number,
    readonly end: number,
    /** The addon's id for the block, or 0. */
    readonly blockId = 0,
    private origin?: bigint,
  ) {
    this.view = window.view;
    this.bytes = window.bytes;
  }

  asReadOnly(): Extent {
    if (this.twin === undefined) {
      this.twin = new Extent(this.kind, this, this.start, this.end, this.blockId, this.origin);
      this.twin.isReadOnly = true;
      this.twin.original = this;
      this.twin.guard = new ReadOnlyGuard(this.guard);
    }
    return this.twin;
  }

  get isMapped(): boolean {
    return this.original.guard instanceof FileGuard;
  }

  get isIntact(): boolean {
    return this.guard.isIntact;
  }

  /**
   * Returns `result`, which came from these bytes, unless they may have been stand-in zeros.
   * @throws `ERR_OFFHEAP_MAPPED_FILE`
   */
  checked<T>(result?: T): T {
    this.guard.check();
    return result as T;
  }

  /** The address of a position. The memory must be alive the first time. */
  addressOf(position: number): bigint {
    return (this.origin ??= byteTools.addressOf(this.bytes)) + BigInt(position);
  }

  /** How many bytes lie between `position` and the next address that is a multiple. */
  paddingAt(position: number, byteAlignment: number): number {
    // Bitwise operators keep the low 32 bits of any safe integer, which is all that matters here.
    const skew = (this.skew ??= Number(BigInt.asUintN(30, this.addressOf(0))));
    return -(skew + position) & (byteAlignment - 1);
  }
}

/** The extent of no bytes, at address 0. */
export const NO_EXTENT = new Extent(ExtentKind.Foreign, EMPTY_WINDOW, 0, 0, 0, 0n);
