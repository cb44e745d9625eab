import { closed, limit, showBytes } from '../errors';
import type { ReclaimKind } from '../memory/account';
import { reportRefusal } from '../tracking/diagnostics';
import { WaitQueue } from '../wait-queue';
import { candidatesAmong, type Reclaimable, totalOf } from './reclaimers';

/** How much of a budget is held under one name. */
export interface MemoryHolder {
  /** An owner's name, or a description such as `confined arena "request"`. */
  readonly name: string;
  /** The bytes held under that name. */
  readonly byteSize: number;
}

/** @internal What a budget knows of an account. */
export interface Entry {
  readonly budget: Budget;
  readonly name: string;
  heldBytes: number;
}

/** @internal Bytes that somebody is waiting for. */
export interface Demand {
  readonly budget: Budget;
  readonly byteSize: number;
}

/** How many holders a refusal names. */
const MAX_NAMED = 3;

/** While this is set, refunds serve no waiter: the bytes are for whoever had them reclaimed. */
let isReclaiming = false;

/**
 * @internal Who holds how much of one manager's bytes. A charge must fit every level: this budget,
 * the one that it draws on, and so on. A reserved child has been paid for, so it draws on nothing.
 */
export class Budget {
  /** What this level's own limit leaves. */
  freeBytes: number;
  peakBytes = 0;
  refusals = 0;
  reclaimedBytes = 0;
  waiting = 0;
  isOpen = true;
  /** Its account in the budget that it draws on. */
  uplink: Entry | undefined = undefined;
  /** Those that this level holds up. */
  readonly waiters = new WaitQueue();
  /** The accounts that hold anything. */
  readonly accounts = new Set<Entry>();
  /** The accounts, at this level or drawing on it, that hold anything and have a reclaimer. */
  readonly reclaimables = new Set<Reclaimable>();
  /** Only the top level has these two: they cover all the levels that draw on it. */
  watchers = new Map<() => void, Demand>();
  readonly demands = new Set<Demand>();
  /** What its manager does at close. It lives here so that accounts keep it alive. */
  closeManager: (() => void) | undefined = undefined;

  constructor(
    readonly label: string,
    readonly byteSize: number,
  ) {
    this.freeBytes = byteSize;
  }

  /** The next level. */
  get outer(): Budget | undefined {
    return this.uplink?.budget;
  }

  get top(): Budget {
    return this.outer?.top ?? this;
  }

  /** This level and those that it draws on, innermost first. */
  levels(): Budget[] {
    return [this, ...(this.outer?.levels() ?? [])];
  }

  get limitBytes(): number {
    return Math.min(this.byteSize, this.outer?.limitBytes ?? Infinity);
  }

  get availableBytes(): number {
    return Math.min(this.freeBytes, this.outer?.availableBytes ?? Infinity);
  }

  /** Whether a refund here could serve somebody. */
  get isWanted(): boolean {
    return this.waiters.size > 0 || (this.outer?.isWanted ?? this.watchers.size > 0);
  }

  closedError(): Error {
    return closed(`The ${this.label} is closed; make a new one`);
  }

  check(): void {
    if (!this.isOpen) throw this.closedError();
    this.outer?.check();
  }

  /** Adds `byteSize`, which may be negative, to an account and to every level. */
  book(entry: Entry, byteSize: number): void {
    if (byteSize === 0) return;
    if (entry.heldBytes === 0) this.accounts.add(entry);
    entry.heldBytes += byteSize;
    if (entry.heldBytes === 0) this.accounts.delete(entry);
    this.freeBytes -= byteSize;
    this.peakBytes = Math.max(this.peakBytes, this.byteSize - this.freeBytes);
    this.uplink?.budget.book(this.uplink, byteSize);
  }

  /** What this level alone would have free once kinds up to `upTo` had given back all they can. */
  freeAfter(upTo: ReclaimKind): number {
    if (isReclaiming || this.reclaimables.size === 0) return this.freeBytes;
    return this.freeBytes + totalOf(candidatesAmong(this.reclaimables, upTo));
  }

  /** The innermost level where `byteSize` is not free, nor would be after reclaiming `upTo`. */
  shortLevel(byteSize: number, upTo?: ReclaimKind): Budget | undefined {
    const isShort = byteSize > this.freeBytes && (!upTo || byteSize > this.freeAfter(upTo));
    return isShort ? this : this.outer?.shortLevel(byteSize, upTo);
  }

  /** Whether `byteSize` is free at every level. It reclaims memory, but only if that is enough. */
  makeRoom(byteSize: number, upTo: 'idle' | 'evictable'): boolean {
    if (this.shortLevel(byteSize) === undefined) return true;
    if (this.shortLevel(byteSize, upTo) !== undefined) return false;
    isReclaiming = true;
    try {
      for (const level of this.levels()) level.reclaim(byteSize, upTo);
    } finally {
      isReclaiming = false;
    }
    return this.shortLevel(byteSize) === undefined;
  }

  private reclaim(byteSize: number, upTo: ReclaimKind): void {
    for (const { reclaimer, reclaimableBytes } of candidatesAmong(this.reclaimables, upTo)) {
      const before = this.freeBytes;
      if (before >= byteSize) return;
      if (reclaimableBytes > 0) reclaimer.reclaim(byteSize - before);
      this.reclaimedBytes += this.freeBytes - before;
    }
  }

  /** Has holders start to spill, if that would free `byteSize`. If not, returns the short level. */
  askToSpill(byteSize: number): Budget | undefined {
    const short = this.shortLevel(byteSize, 'spillable');
    if (short !== undefined) return short;
    for (const level of this.levels()) {
      let missing = byteSize - level.freeBytes;
      for (const it of candidatesAmong(level.reclaimables, 'spillable')) {
        if (missing <= 0 || it.reclaimableBytes === 0) continue;
        if (it.reclaimer.reclaimKind === 'spillable') it.reclaimer.reclaim(missing);
        missing -= it.reclaimableBytes;
      }
    }
    return undefined;
  }

  /** Serves whoever waits at this level or further out. */
  announce(): void {
    if (isReclaiming) return queueMicrotask(() => this.announce());
    if (this.waiters.size > 0) this.waiters.serve();
    if (this.outer) return this.outer.announce();
    if (this.watchers.size === 0) return;
    const { watchers } = this;
    this.watchers = new Map();
    for (const watcher of watchers.keys()) watcher();
  }

  /** Everything that somebody is waiting for and that this level would have to supply. */
  demandsHere(): Demand[] {
    return [...this.ownAmong(this.top.demands), ...this.watchersHere()];
  }

  /** The demands of watchers alone. */
  watchersHere(): Demand[] {
    return this.ownAmong(this.top.watchers.values());
  }

  private ownAmong(demands: Iterable<Demand>): Demand[] {
    return [...demands].filter((it) => it.byteSize > 0 && it.budget.levels().includes(this));
  }

  /** Largest first. */
  holders(): MemoryHolder[] {
    const sizes = new Map<string, number>();
    for (const { name, heldBytes } of this.accounts) {
      sizes.set(name, (sizes.get(name) ?? 0) + heldBytes);
    }
    return [...sizes]
      .map(([name, byteSize]) => ({ name, byteSize }))
      .sort((a, b) => b.byteSize - a.byteSize);
  }

  describeHolders(): string {
    const holders = this.holders();
    const named = holders.slice(0, MAX_NAMED).map((it) => `${it.name} (${showBytes(it.byteSize)})`);
    const more = holders.length > MAX_NAMED ? ` and ${holders.length - MAX_NAMED} more` : '';
    return named.join(', ') + more;
  }

  /** `mostBytes` is what the holder could have if all others gave theirs back. */
  refusal(name: string, byteSize: number, mostBytes = this.limitBytes): Error {
    const levels = this.levels();
    const refuser =
      levels.find((level) => byteSize > level.byteSize) ??
      this.shortLevel(byteSize, 'evictable') ??
      this.shortLevel(byteSize) ??
      this;
    for (const level of levels.slice(0, levels.indexOf(refuser) + 1)) level.refusals++;
    const { label, freeBytes, accounts } = refuser;
    const asker = refuser === this ? name : `${name} in ${this.label}`;
    const held = accounts.size > 0 ? `; the largest holders: ${refuser.describeHolders()}` : '';
    const cure =
      byteSize > mostBytes
        ? 'It can never fit: ask for less, or raise the budget'
        : 'Release some, wait for it, or raise the budget';
    const error = limit(
      `The ${label} refused ${showBytes(byteSize)} to ${asker}, with ` +
        `${showBytes(freeBytes)} left of ${showBytes(refuser.byteSize)}${held}. ${cure}`,
    );
    return reportRefusal(error, label, byteSize, refuser.byteSize);
  }
}
