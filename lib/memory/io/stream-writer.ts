import { WriteStream } from 'node:fs';
import { clearInterval, setInterval } from 'node:timers';
import {
  type AnyWritable,
  closedEarly,
  connectionClose,
  connectionOf,
  failureOf,
  isNetworkStream,
} from './stream-state';
import { Turns } from './turns';

/** @internal What shows that a stream has taken a chunk. */
export const enum Confirmation {
  /** Its callback, until which the system may be reading our own memory. */
  InPlace,
  /** Its callback. */
  Callback,
  /** It may never call back, so whichever comes first: the callback, or room for more. */
  Drain,
}

/** How often a waiting write looks for the changes that streams make with no event. */
const POLL_MS = 200;

interface PendingWrite {
  readonly confirmation: Confirmation;
  /** Set if `write` returned nothing, so that only `writableNeedDrain` tells when there is room. */
  followsFlag: boolean;
  settle(error?: Error): void;
}

const writers = new WeakMap<AnyWritable, StreamWriter>();

/** @internal The writes in progress on one stream. However many there are, they share listeners. */
export class StreamWriter {
  readonly turns = new Turns();
  private readonly pending = new Set<PendingWrite>();
  private callers = 0;
  /** What an event said, for streams that keep no record of their own end. */
  private reported: Error | undefined;
  private hasFailed = false;
  private hearsErrors = false;
  private hearsDrain = false;
  private stopWatching = (): void => {};

  private constructor(private readonly stream: AnyWritable) {}

  static of(stream: AnyWritable): StreamWriter {
    const writer = writers.get(stream) ?? new StreamWriter(stream);
    writers.set(stream, writer);
    return writer;
  }

  /** Starts to listen to the stream, until the matching `leave`. */
  enter(): void {
    if (this.callers++ > 0) return;
    this.reported = undefined;
    if (!this.hearsErrors) this.stream.on('error', this.onError);
    this.hearsErrors = true;
    this.stream.on('close', this.onClose);
    const leaveConnection = connectionClose.add(connectionOf(this.stream), this.onClose);
    const timer = StreamWriter.startPolling(new WeakRef(this));
    this.stopWatching = () => {
      leaveConnection();
      clearInterval(timer);
    };
  }

  leave(): void {
    if (--this.callers > 0) return;
    this.stopWatching();
    this.stream.removeListener('close', this.onClose);
    // A stream emits a failed write's error later, and it must not go unhandled as well.
    if (this.hasFailed) return;
    this.stream.removeListener('error', this.onError);
    this.hearsErrors = false;
  }

  /** Resolves once the stream has taken `chunk`, and rejects once it is clear that it will not. */
  write(chunk: Buffer, confirmation: Confirmation): Promise<void> {
    return new Promise((resolve, reject) => {
      const write: PendingWrite = {
        confirmation,
        followsFlag: false,
        settle: (error) => {
          if (error) this.hasFailed = true;
          this.pending.delete(write);
          if (error) reject(error);
          else resolve();
        },
      };
      const failure = this.failure();
      if (failure && !this.refusesByItself(confirmation)) return write.settle(failure);
      this.start(write, chunk);
    });
  }

  /** A Writable that was destroyed with no error calls back with Node's own ERR_STREAM_DESTROYED. */
  private refusesByItself(confirmation: Confirmation): boolean {
    const { destroyed, errored } = this.stream;
    return confirmation !== Confirmation.Drain && destroyed === true && errored === null;
  }

  private start(write: PendingWrite, chunk: Buffer): void {
    const { stream } = this;
    const usesDrain = write.confirmation === Confirmation.Drain;
    if (usesDrain && !this.hearsDrain) {
      // It is never removed, since middleware moves it to a stream that we cannot reach.
      stream.on('drain', this.onDrain);
      this.hearsDrain = true;
    }
    const wasCorked = Boolean(stream.writableCorked);
    let hasRoom: boolean | undefined;
    this.pending.add(write);
    try {
      hasRoom = stream.write(chunk, (error) => {
        // A write that a closing socket dropped gets no error on Node 20, and ECANCELED later on.
        const isUnsure = error
          ? (error as NodeJS.ErrnoException).code === 'ECANCELED'
          : isNetworkStream(stream);
        write.settle((isUnsure ? this.failure() : undefined) ?? error ?? undefined);
      });
    } catch (error) {
      this.pending.delete(write);
      throw error;
    }
    if (wasCorked) this.flushCorked();
    if (!usesDrain) return;
    write.followsFlag = typeof hasRoom !== 'boolean';
    if (write.followsFlag ? !stream.writableNeedDrain : hasRoom) write.settle(this.failure());
  }

  /** A caller that corked the stream and awaits the write would otherwise wait for ever. */
  private flushCorked(): void {
    const corks = this.stream.writableCorked ?? 0;
    for (let i = 0; i < corks; i++) this.stream.uncork?.();
    for (let i = 0; i < corks; i++) this.stream.cork?.();
  }

  private failure(): Error | undefined {
    return this.stream.errored ?? this.reported ?? failureOf(this.stream);
  }

  private rejectPending(isSystemDone: boolean): void {
    const failure = this.failure();
    if (failure === undefined) return;
    for (const write of this.pending) {
      if (isSystemDone || write.confirmation !== Confirmation.InPlace) write.settle(failure);
    }
  }

  private readonly onError = (error: Error): void => {
    this.reported ??= error;
    // A file stream that could not open its file may neither call back nor close.
    this.rejectPending(this.stream instanceof WriteStream && this.stream.pending);
  };

  private readonly onClose = (): void => {
    this.reported ??= failureOf(this.stream) ?? closedEarly();
    this.rejectPending(true);
  };

  private readonly onDrain = (): void => {
    for (const write of this.pending) {
      if (write.confirmation === Confirmation.Drain) write.settle(this.failure());
    }
  };

  private poll(): void {
    this.rejectPending(false);
    if (this.pending.size > 0) this.flushCorked();
    for (const write of this.pending) {
      if (write.followsFlag && !this.stream.writableNeedDrain) write.settle();
    }
  }

  /** The timer must not keep alive a stream that has been dropped with a write waiting. */
  private static startPolling(writer: WeakRef<StreamWriter>): NodeJS.Timeout {
    const timer = setInterval(() => {
      const alive = writer.deref();
      if (alive) alive.poll();
      else clearInterval(timer);
    }, POLL_MS);
    return timer.unref();
  }
}
