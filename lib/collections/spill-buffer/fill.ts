import { onAbort } from '../../abort';
import { closed, limit, showBytes } from '../../errors';
import type { BudgetInternals } from '../../memory/account';
import { SharedListeners } from '../../memory/io/shared-listeners';
import { reportRefusal } from '../../tracking/diagnostics';
import type { SpillSettings } from './options';
import { bytesOfChunk, type Consumer, type Source } from './source';
import type { SpillStore } from './store';

const managerClose = new SharedListeners<BudgetInternals>((it, notify) => it.onClose(notify));

/** @internal Copies all of `source` into `store`. If that fails, it gives the source up. */
export function fill(store: SpillStore, source: Source, settings: SpillSettings): Promise<void> {
  return new Promise((resolve, reject) => {
    new Filling(store, source, settings, resolve, reject).start();
  });
}

class Filling implements Consumer {
  private receivedBytes = 0;
  /** The chunks that wait for the disk. It never rejects. */
  private backlog: Promise<void> | undefined;
  private isOver = false;
  private readonly subscriptions: ((() => void) | undefined)[] = [];

  constructor(
    private readonly store: SpillStore,
    private readonly source: Source,
    private readonly settings: SpillSettings,
    private readonly resolve: () => void,
    private readonly reject: (error: unknown) => void,
  ) {}

  start(): void {
    const { signal, manager } = this.settings;
    const onManagerClose = (): void =>
      this.fail(closed(`The MemoryManager was closed before the ${this.label} was full`));
    try {
      if (signal?.aborted) throw signal.reason;
      this.checkLimit(this.source.declaredBytes);
      this.subscriptions.push(managerClose.add(manager, onManagerClose));
      if (signal) this.subscriptions.push(onAbort(signal, () => this.fail(signal.reason)));
      this.source.start(this);
    } catch (error) {
      this.fail(error);
    }
  }

  take(chunk: unknown): Promise<void> | undefined {
    try {
      const bytes = bytesOfChunk(chunk);
      this.checkLimit((this.receivedBytes += bytes.length));
      return this.inOrder(() => this.store.append(bytes));
    } catch (error) {
      this.fail(error);
      return undefined;
    }
  }

  end(): void {
    const succeed = (): undefined => {
      this.stop();
      this.resolve();
    };
    void this.inOrder(() => this.store.finish());
    void this.inOrder(succeed);
  }

  fail(error: unknown): void {
    if (this.isOver) return;
    this.stop();
    this.reject(error);
    this.source.cancel();
  }

  private get label(): string {
    return this.store.ledger.label;
  }

  /** Runs `step` after the backlog. A paused stream still emits if another reader resumes it. */
  private inOrder(step: () => Promise<void> | undefined): Promise<void> | undefined {
    if (this.isOver) return undefined;
    const work = this.backlog
      ? this.backlog.then(() => (this.isOver ? undefined : step()))
      : step();
    if (work === undefined) return undefined;
    const backlog: Promise<void> = work.then(
      () => {
        if (this.backlog === backlog) this.backlog = undefined;
      },
      (error) => this.fail(error),
    );
    return (this.backlog = backlog);
  }

  private checkLimit(byteSize: number): void {
    const { byteLimit } = this.settings;
    if (byteSize <= byteLimit) return;
    const error = limit(
      `The ${this.label} takes at most ${showBytes(byteLimit)}, but its source has ` +
        `${showBytes(byteSize)} or more; send less, or raise byteLimit`,
    );
    throw reportRefusal(error, this.label, byteSize, byteLimit);
  }

  private stop(): void {
    this.isOver = true;
    for (const unsubscribe of this.subscriptions.splice(0)) unsubscribe?.();
  }
}
