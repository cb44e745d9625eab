import type { Account, Reclaimer } from '../../memory/account';
import type { Ledger } from '../base/ledger';
import { addon } from './native';

/**
 * The memory that a cache in this process may use: it is counted in the ledger, then granted. Only
 * the thread that made the cache has one.
 */
export class Allowance implements Reclaimer {
  readonly reclaimKind = 'evictable';
  #isBusy = false;

  /** `memberId` becomes 0 when the cache closes. */
  constructor(
    public memberId: number,
    private readonly ledger: Ledger,
    private readonly isShared: boolean,
  ) {
    ledger.account?.setReclaimer(this);
  }

  /** Grants at least `byteSize` more bytes, or none. */
  grow(byteSize: number): boolean {
    const { ledger } = this;
    const { account } = ledger;
    if (this.#isBusy) return false;
    const most = Math.min(
      ledger.byteLimit - ledger.byteSize,
      account === undefined ? Infinity : this.#obtainableBytes(account, byteSize),
    );
    // Other threads cannot reach the manager, so a shared cache takes for them what it can.
    const granted = this.isShared ? most : byteSize;
    if (most < byteSize || granted === 0) return false;
    this.#isBusy = true;
    try {
      ledger.resize(ledger.byteSize + granted);
    } finally {
      this.#isBusy = false;
      if (this.memberId === 0) ledger.close();
    }
    if (this.memberId === 0) return false;
    addon.grantCache(this.memberId, granted);
    account?.offer();
    return true;
  }

  /** What is free or idle. If that is too little, what other caches hold beyond an equal share. */
  #obtainableBytes(account: Account, wanted: number): number {
    if (account.isWanted) return 0;
    const free = account.obtainableBytes('idle');
    if (free >= Math.max(wanted, 1)) return free;
    return Math.max(account.evictableShareBytes() - this.ledger.byteSize, 0);
  }

  /** After the cache has been emptied. */
  trim(): void {
    if (!this.isShared) this.#takeBack(0);
  }

  reclaimableBytes(): number {
    return this.#isBusy || this.memberId === 0 ? 0 : this.ledger.byteSize;
  }

  reclaim(byteSize: number): void {
    if (byteSize > 0 && this.reclaimableBytes() > 0) this.#takeBack(byteSize);
  }

  #takeBack(byteSize: number): void {
    this.ledger.resize(this.ledger.byteSize - addon.reclaimCache(this.memberId, byteSize));
  }
}
