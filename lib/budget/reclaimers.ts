import type { Reclaimer, ReclaimKind } from '../memory/account';

/** @internal An account that may have a reclaimer. */
export interface Reclaimable {
  readonly heldBytes: number;
  readonly reclaimer: WeakRef<Reclaimer> | undefined;
}

/** @internal A live reclaimer and its account. */
export interface Candidate {
  readonly account: Reclaimable;
  readonly reclaimer: Reclaimer;
  readonly reclaimableBytes: number;
}

const COST: Record<ReclaimKind, number> = { idle: 0, evictable: 1, spillable: 2 };

/** @internal The holders of kinds up to `upTo`: the cheapest kind first, and in it the largest. */
export function candidatesAmong(accounts: Set<Reclaimable>, upTo: ReclaimKind): Candidate[] {
  const candidates: Candidate[] = [];
  for (const account of accounts) {
    const reclaimer = account.reclaimer?.deref();
    if (reclaimer === undefined) accounts.delete(account);
    else if (COST[reclaimer.reclaimKind] <= COST[upTo]) {
      const reclaimableBytes = Math.min(reclaimer.reclaimableBytes(), account.heldBytes);
      candidates.push({ account, reclaimer, reclaimableBytes });
    }
  }
  return candidates.sort(
    (a, b) =>
      COST[a.reclaimer.reclaimKind] - COST[b.reclaimer.reclaimKind] ||
      b.reclaimableBytes - a.reclaimableBytes,
  );
}

/** @internal What the candidates could give back together. */
export function totalOf(candidates: readonly Candidate[]): number {
  return candidates.reduce((sum, candidate) => sum + candidate.reclaimableBytes, 0);
}
