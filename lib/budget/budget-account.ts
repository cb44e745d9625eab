import type { Account, Reclaimer, ReclaimKind, Share } from '../memory/account';
import type { Budget, Entry } from './budget';
import { candidatesAmong, type Reclaimable, totalOf } from './reclaimers';
import { claimShare, shareOf } from './share';
import { rejectWaiters, Waiter } from './waiting';

/** @internal One holder's account in a budget. `Account` has the contracts. */
export class BudgetAccount implements Account, Entry, Reclaimable {
  heldBytes = 0;
  reclaimer: WeakRef<Reclaimer> | undefined = undefined;

  constructor(
    readonly budget: Budget,
    readonly name: string,
  ) {}

  get limitBytes(): number {
    return this.budget.limitBytes;
  }

  get isWanted(): boolean {
    return this.budget.isWanted;
  }

  refusal(byteSize: number, mostBytes?: number): Error {
    return this.budget.refusal(this.name, byteSize, mostBytes);
  }

  hasRoomFor(byteSize: number): boolean {
    this.checkPossible(byteSize);
    return this.budget.makeRoom(byteSize, 'evictable');
  }

  charge(byteSize: number): void {
    if (!this.hasRoomFor(byteSize)) throw this.refusal(byteSize);
    this.book(byteSize);
  }

  tryCharge(byteSize: number, upTo?: 'idle' | 'evictable'): boolean {
    const { budget } = this;
    if (!budget.isOpen) return false;
    const hasRoom = upTo ? budget.makeRoom(byteSize, upTo) : byteSize <= budget.availableBytes;
    if (hasRoom) this.book(byteSize);
    return hasRoom;
  }

  payFor<T>(byteSize: number, make: () => T): T {
    this.charge(byteSize);
    try {
      return make();
    } catch (error) {
      this.refund(byteSize);
      throw error;
    }
  }

  refund(byteSize: number): void {
    this.book(-byteSize);
    this.offer();
  }

  offer(): void {
    if (this.budget.isWanted) this.budget.announce();
  }

  async whenRoom<T>(
    byteSize: number | (() => number),
    take: () => T,
    signal?: AbortSignal,
  ): Promise<T> {
    if (signal?.aborted) throw signal.reason;
    const sizeOf = typeof byteSize === 'number' ? () => byteSize : byteSize;
    // Behind others, a request that can never fit would learn of it late.
    this.checkPossible(sizeOf());
    if (!this.isWanted && this.hasRoomFor(sizeOf())) return take();
    return new Waiter(this, sizeOf, take, signal).result;
  }

  rejectWaiters(makeError: () => Error): void {
    rejectWaiters(this.budget, (it) => it === this, makeError);
  }

  watch(watcher: () => void, byteSize = 0): void {
    const { budget } = this;
    budget.top.watchers.set(watcher, { budget, byteSize });
    if (byteSize > 0) budget.askToSpill(byteSize);
  }

  unwatch(watcher: () => void): void {
    this.budget.top.watchers.delete(watcher);
  }

  setReclaimer(reclaimer: Reclaimer | undefined): void {
    this.reclaimer = reclaimer && new WeakRef(reclaimer);
    this.updateListing();
  }

  obtainableBytes(upTo: ReclaimKind): number {
    const atLevel = ({ freeBytes, reclaimables }: Budget): number =>
      freeBytes + totalOf(candidatesAmong(reclaimables, upTo).filter((it) => it.account !== this));
    return Math.min(...this.budget.levels().map(atLevel));
  }

  evictableShareBytes(): number {
    const atLevel = ({ freeBytes, reclaimables }: Budget): number => {
      const others = candidatesAmong(reclaimables, 'evictable').filter((it) => it.account !== this);
      const rivals = others.filter((it) => it.reclaimer.reclaimKind === 'evictable');
      return Math.floor((this.heldBytes + freeBytes + totalOf(others)) / (rivals.length + 1));
    };
    return Math.min(...this.budget.levels().map(atLevel));
  }

  share(): Share {
    return shareOf(this.budget, this);
  }

  claimShare(): boolean {
    return claimShare(this.budget, this);
  }

  private checkPossible(byteSize: number): void {
    this.budget.check();
    if (byteSize > this.budget.limitBytes) throw this.refusal(byteSize);
  }

  private book(byteSize: number): void {
    const wasEmpty = this.heldBytes === 0;
    this.budget.book(this, byteSize);
    if (this.reclaimer !== undefined && (wasEmpty || this.heldBytes === 0)) this.updateListing();
  }

  /** Only an account that holds something is listed, so that a dropped one leaves nothing behind. */
  private updateListing(): void {
    const isListed = this.reclaimer !== undefined && this.heldBytes > 0;
    for (const { reclaimables } of this.budget.levels()) {
      if (isListed) reclaimables.add(this);
      else reclaimables.delete(this);
    }
  }
}
