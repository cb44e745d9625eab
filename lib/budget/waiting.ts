import type { WaitRequest } from '../wait-queue';
import type { Budget, Demand } from './budget';

/** @internal Who is waiting. */
export interface Asker {
  readonly budget: Budget;
  /** @throws if no wait could end well. */
  hasRoomFor(byteSize: number): boolean;
}

/**
 * @internal One wait for memory. It stands in the line of the level that holds it up, and moves
 * when that changes, so a child that is at its own limit does not hold up its siblings.
 */
export class Waiter<T> implements WaitRequest<true>, Demand {
  readonly budget: Budget;
  readonly result: Promise<T>;
  byteSize = 0;
  private readonly levels: Budget[];
  private level!: Budget;
  private isMoving = false;
  private resolve!: (value: T) => void;
  private reject!: (reason: unknown) => void;
  private readonly retry = (): void => this.level.waiters.serve();

  /** The signal must not be aborted already. */
  constructor(
    readonly asker: Asker,
    private readonly sizeOf: () => number,
    private readonly take: () => T,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.budget = asker.budget;
    this.levels = this.budget.levels();
    this.result = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
    this.join(this.obstacle(sizeOf(), -1) ?? this.budget);
  }

  attempt(): true | undefined {
    const byteSize = (this.byteSize = this.sizeOf());
    this.budget.check();
    const next = this.obstacle(byteSize, this.levels.indexOf(this.level));
    if (next !== undefined && next !== this.level) {
      this.level = next;
      return (this.isMoving = true);
    }
    if (this.asker.hasRoomFor(byteSize)) {
      this.resolve(this.take());
      return true;
    }
    const top = this.levels.at(-1)!;
    top.demands.add(this);
    const short = this.budget.askToSpill(byteSize);
    // Nobody spills yet, and what comes back to an outer level does not serve this line.
    if (short && this.levels.indexOf(short) > this.levels.indexOf(this.level)) {
      top.watchers.set(this.retry, { budget: this.budget, byteSize: 0 });
    }
    return undefined;
  }

  end(): void {
    const top = this.levels.at(-1)!;
    top.demands.delete(this);
    top.watchers.delete(this.retry);
    for (const level of this.levels) level.waiting--;
    if (!this.isMoving) return;
    this.isMoving = false;
    this.join(this.level);
  }

  /** The innermost level that is short of memory, or is beyond `passed` and has a line. */
  private obstacle(byteSize: number, passed: number): Budget | undefined {
    const short = this.budget.shortLevel(byteSize, 'evictable');
    return this.levels.find((it, at) => it === short || (at > passed && it.waiters.size > 0));
  }

  private join(level: Budget): void {
    this.level = level;
    for (const it of this.levels) it.waiting++;
    level.waiters.wait(this, this.signal).catch(this.reject);
  }
}

/** @internal Rejects the waiters that came through `budget` and that `matches` picks. */
export function rejectWaiters(
  budget: Budget,
  matches: (asker: Asker) => boolean,
  makeError: () => Error,
): void {
  // A parent's line can be long, and most children close with nobody in it.
  if (budget.waiting === 0) return;
  for (const { waiters } of budget.levels()) {
    waiters.rejectSome((it) => it instanceof Waiter && matches(it.asker), makeError);
  }
}
