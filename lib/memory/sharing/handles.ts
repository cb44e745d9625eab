// A handle is a plain value for `postMessage` or `workerData`. It holds ids that the addon looks
// up, never an address. Its other fields are not part of the API.

/** Names a shared arena to the other threads of this process. */
export interface ArenaHandle {
  /** Says that `Arena.attach` takes it. */
  readonly type: 'Arena';
}

/** Names a segment of a shared arena to the other threads of this process. */
export interface SegmentHandle {
  /** Says that `MemorySegment.attach` takes it. */
  readonly type: 'MemorySegment';
}
