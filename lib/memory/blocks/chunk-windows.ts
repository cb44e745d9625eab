// One window serves all the blocks of a chunk. Chunks are never unmapped, but a window with no block
// is detached: V8 counts each window's length, and collects the whole heap as they add up.
import { native } from '../native';
import type { Window } from './extent';

/** Bun collects whenever new buffers outgrow those that it has, so there some windows stay. */
const KEPT_COUNT = 'bun' in process.versions ? 32 : 0;

/** This thread's window over one chunk. */
export interface ChunkWindow extends Window {
  readonly chunk: number;
  blockCount: number;
}

const windows = new Map<number, ChunkWindow>();
/** The last window to lose all its blocks. The next block is likely to be in the same chunk. */
let idle: ChunkWindow | undefined;

/** The window for a new block in `chunk`. `wrap` makes one if there is none. */
export function enterChunk(chunk: number, wrap: () => Window): ChunkWindow {
  let window = windows.get(chunk);
  if (window === undefined) {
    window = { ...wrap(), chunk, blockCount: 0 };
    windows.set(chunk, window);
  }
  if (window === idle) idle = undefined;
  window.blockCount++;
  return window;
}

export function leaveChunk(window: ChunkWindow): void {
  if (--window.blockCount > 0 || windows.size <= KEPT_COUNT) return;
  if (idle !== undefined) {
    windows.delete(idle.chunk);
    native.revokeView(idle.bytes.buffer as ArrayBuffer, 0, true);
  }
  idle = window;
}
