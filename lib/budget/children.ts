import { TrackedBytes } from '../tracking/tracked-bytes';
import type { Budget } from './budget';
import { BudgetAccount } from './budget-account';

/** @internal A child's place in its parent. */
export interface ChildLink {
  /** Ends it, once the child is closed. What the child still holds comes back as it is refunded. */
  end(): void;
}

const dropped = new FinalizationRegistry<() => void>((forget) => forget());

/**
 * @internal The open children of one budget. A child that holds nothing can be collected without
 * being closed. One that holds something is kept alive by its account in the parent.
 */
export class Children {
  private readonly open = new Set<WeakRef<Budget>>();

  constructor(private readonly parent: Budget) {}

  /** Makes `child` charge the parent as it is charged itself. */
  addDrawing(child: Budget): ChildLink {
    child.uplink = new ChildAccount(this.parent, child);
    return { end: this.list(child) };
  }

  /** Charges the parent for all of `child` now. */
  addReserved(child: Budget, site: string | undefined): ChildLink {
    const account = new ChildAccount(this.parent, child);
    account.charge(child.byteSize);
    const tracked = new TrackedBytes();
    tracked.grow(child.byteSize, `reservation of ${child.label}`, site);
    const unlist = this.list(child);
    const end = (): void => {
      unlist();
      tracked.shrink(child.byteSize);
      child.uplink = account;
      for (const level of this.parent.levels()) {
        for (const it of child.reclaimables) level.reclaimables.add(it);
      }
      account.refund(child.freeBytes);
    };
    return { end };
  }

  budgets(): Budget[] {
    return [...this.open].flatMap((ref) => ref.deref() ?? []);
  }

  private list(child: Budget): () => void {
    const ref = new WeakRef(child);
    this.open.add(ref);
    const forget = forgetting(this.open, ref);
    dropped.register(child, forget, ref);
    return forget;
  }
}

/** Made out of line, so that the closure cannot keep the child alive. */
function forgetting(open: Set<WeakRef<Budget>>, ref: WeakRef<Budget>): () => void {
  return () => {
    open.delete(ref);
    dropped.unregister(ref);
  };
}

class ChildAccount extends BudgetAccount {
  constructor(
    parent: Budget,
    readonly child: Budget,
  ) {
    super(parent, child.label);
  }
}
