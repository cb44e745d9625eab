// What the package publishes on `node:diagnostics_channel`. Test `hasSubscribers` first, so that no
// message is built while nobody listens. Subscribers are user code and run inside `publish`, so
// publish only where the state is consistent. Node reports what they throw as uncaught.
import { channel } from 'node:diagnostics_channel';

/** Published on the channel `offheap-arena:refusal` when a budget or a limit refuses a request. */
export interface RefusalMessage {
  /** Whose limit refused, such as `memory manager "uploads"` or `pool "frames"`. */
  readonly source: string;
  /** The bytes that were asked for. */
  readonly byteSize: number;
  /** The limit that refused, in bytes. */
  readonly limitBytes: number;
  /** The `ERR_OFFHEAP_LIMIT` error that the caller gets. */
  readonly error: Error;
}

/** Published on the channel `offheap-arena:spill` when data has gone to disk for lack of memory. */
export interface SpillMessage {
  /** What spilled, such as `sort` or `spill buffer "upload"`. */
  readonly source: string;
  /** The bytes written since this source's last message, so that messages can be added up. */
  readonly byteSize: number;
}

/**
 * Published on the channel `offheap-arena:leak` when the garbage collector finds an arena, a lease
 * or a collection that was never closed. Subscribe at startup: older owners may not be reported.
 */
export interface LeakMessage {
  /** What was left open, such as `confined arena "request"`. */
  readonly source: string;
  /** The bytes that it held, if they are known. */
  readonly byteSize?: number;
}

/** @internal A diagnostics channel with one type of message. */
export interface TypedChannel<Message> {
  readonly hasSubscribers: boolean;
  publish(message: Message): void;
}

/** @internal */
export const refusalChannel: TypedChannel<RefusalMessage> = channel('offheap-arena:refusal');
/** @internal */
export const spillChannel: TypedChannel<SpillMessage> = channel('offheap-arena:spill');
/** @internal */
export const leakChannel: TypedChannel<LeakMessage> = channel('offheap-arena:leak');

/** @internal Publishes a refusal and returns `error`, for `throw reportRefusal(limit(...), ...)`. */
export function reportRefusal<E extends Error>(
  error: E,
  source: string,
  byteSize: number,
  limitBytes: number,
): E {
  if (refusalChannel.hasSubscribers)
    refusalChannel.publish({ source, byteSize, limitBytes, error });
  return error;
}

/** @internal Publishes that `byteSize` more bytes have gone to disk. */
export function reportSpill(source: string, byteSize: number): void {
  if (spillChannel.hasSubscribers) spillChannel.publish({ source, byteSize });
}

/** @internal Publishes that an open owner was collected. Call it from a `FinalizationRegistry`. */
export function reportLeak(source: string, byteSize?: number): void {
  if (leakChannel.hasSubscribers) leakChannel.publish({ source, byteSize });
}
