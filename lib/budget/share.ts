import type { Share } from '../memory/account';
import type { Budget } from './budget';
import { type Candidate, candidatesAmong, type Reclaimable, totalOf } from './reclaimers';

/** Holders that can spill leave this much of each level free, for requests that cannot wait. */
const HEADROOM_FRACTION = 1 / 8;
const MAX_HEADROOM = 2 ** 26;

interface LevelShare extends Share {
  /** The other holders that compete for this level. */
  readonly peers: readonly Candidate[];
}

/** Divides `byteSize` evenly, except that nobody gets more than it wants. Returns the largest part. */
function evenPart(byteSize: number, othersWant: number[]): number {
  let parts = othersWant.length + 1;
  for (const wanted of othersWant.sort((a, b) => a - b)) {
    if (wanted >= byteSize / parts) break;
    byteSize -= wanted;
    parts--;
  }
  return Math.floor(byteSize / parts);
}

function shareAt(level: Budget, account: Reclaimable): LevelShare {
  const others = candidatesAmong(level.reclaimables, 'spillable').filter(
    (it) => it.account !== account,
  );
  const ofKind = (kind: string): Candidate[] =>
    others.filter((it) => it.reclaimer.reclaimKind === kind);
  const [idle, evictable, spillable] = ['idle', 'evictable', 'spillable'].map(ofKind);
  // A waiter that no spill could satisfy is no reason to hold back.
  const awaited = level
    .demandsHere()
    .filter(({ budget, byteSize }) => budget.shortLevel(byteSize, 'spillable') === undefined)
    .reduce((sum, demand) => sum + demand.byteSize, 0);
  const headroom = Math.min(Math.floor(level.byteSize * HEADROOM_FRACTION), MAX_HEADROOM);
  const ready =
    account.heldBytes + level.freeBytes + totalOf(idle) + totalOf(evictable) - headroom - awaited;
  const contested = spillable.reduce((sum, it) => sum + it.account.heldBytes, ready);
  const fairBytes = evenPart(Math.max(contested, 0), [
    ...evictable.map((it) => it.reclaimableBytes),
    ...spillable.map((it) => (it.reclaimer.isGrowing ? Infinity : it.account.heldBytes)),
  ]);
  return { fairBytes, readyBytes: Math.max(Math.min(ready, fairBytes), 0), peers: spillable };
}

/** @internal See `Account.share`. */
export function shareOf(budget: Budget, account: Reclaimable): Share {
  const shares = budget.levels().map((level) => shareAt(level, account));
  return {
    fairBytes: Math.min(...shares.map((share) => share.fairBytes)),
    readyBytes: Math.min(...shares.map((share) => share.readyBytes)),
  };
}

/** @internal See `Account.claimShare`. */
export function claimShare(budget: Budget, account: Reclaimable): boolean {
  const shares = budget.levels().map((level) => shareAt(level, account));
  const due = Math.min(...shares.map((share) => share.fairBytes));
  for (const { fairBytes, readyBytes, peers } of shares) {
    if (readyBytes >= due) continue;
    const largest = peers.find((it) => it.reclaimableBytes > 0 && it.account.heldBytes > fairBytes);
    if (largest === undefined) continue;
    largest.reclaimer.reclaim(due - readyBytes);
    return true;
  }
  return false;
}
