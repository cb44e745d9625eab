// Whether a writable stream can still deliver. Node's streams each say so in their own way.
import { Socket } from 'node:net';
import { closed } from '../../errors';
import { SharedListeners } from './shared-listeners';

/** @internal A Writable, with the members that only some kinds have. */
export interface AnyWritable extends NodeJS.WritableStream {
  readonly destroyed?: boolean;
  readonly closed?: boolean;
  readonly errored?: Error | null;
  readonly writableNeedDrain?: boolean;
  readonly writableCorked?: number;
  cork?(): void;
  uncork?(): void;
  /** Of HTTP requests and responses. */
  readonly setHeader?: unknown;
  readonly socket?: AnyWritable | null;
  readonly req?: { readonly socket?: AnyWritable | null };
  /** Of an HTTP/2 response. */
  readonly stream?: AnyWritable;
  /** Of an HTTP/2 stream. */
  readonly rstCode?: number;
  readonly aborted?: boolean;
}

/** @internal */
export const isHttpMessage = (stream: AnyWritable): boolean =>
  typeof stream.setHeader === 'function';

const isHttp2Stream = (stream: AnyWritable): boolean => 'rstCode' in stream;

/** @internal Whether it may call back with no error for a write that a broken connection lost. */
export function isNetworkStream(stream: AnyWritable): boolean {
  return stream instanceof Socket || isHttpMessage(stream) || isHttp2Stream(stream);
}

/**
 * @internal The socket or HTTP/2 stream under an HTTP message. A response to a pipelined request
 * has no socket until its turn comes, and is not told if the request's socket closes before that.
 */
export function connectionOf(stream: AnyWritable): AnyWritable | undefined {
  if (!isHttpMessage(stream)) return isHttp2Stream(stream) ? stream : undefined;
  const connection = stream.stream ?? stream.socket ?? stream.req?.socket;
  return typeof connection?.on === 'function' ? connection : undefined;
}

function isBroken(stream: AnyWritable): boolean {
  if (stream.destroyed || stream.errored) return true;
  return isHttp2Stream(stream) && Boolean(stream.aborted || stream.rstCode);
}

/** @internal */
export function closedEarly(): Error {
  return closed('The stream closed before the write had ended');
}

/** @internal Why `stream` can deliver no more, or undefined while it can. */
export function failureOf(stream: AnyWritable): Error | undefined {
  const connection = connectionOf(stream);
  if (!isBroken(stream) && !(connection && isBroken(connection))) return undefined;
  return stream.errored ?? connection?.errored ?? closedEarly();
}

/** @internal Tells the requests of a connection that it has closed. */
export const connectionClose = new SharedListeners<NodeJS.EventEmitter>((connection, notify) => {
  connection.once('close', notify);
  // An HTTP/2 stream that the peer ends with no error code does not close while writes are queued.
  connection.once('aborted', notify);
});
