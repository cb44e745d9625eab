import { invalidType, show } from '../errors';
import type { Block } from '../memory/blocks/block';
import { returnBlock, takeBlock } from '../memory/blocks/block-cache';
import { type Owner, Scope } from '../memory/lifetime/scope';
import { issue } from '../memory/segment/releasable';
import type { MemorySegment } from '../memory/segment/segment';
import { TrackedBytes } from '../tracking/tracked-bytes';
import type { Budget } from './budget';
import { BudgetAccount } from './budget-account';

/**
 * Who holds pages or a reservation: any value but null, told apart as a `Map` key is. Refusals and
 * leak reports show a string as it is, and an object by its `name` or else its class.
 */
export type MemoryOwner = NonNullable<unknown>;

/** @internal It may run the owner's getters. */
export function nameOf(owner: MemoryOwner): string {
  if (owner === null || owner === undefined) {
    throw invalidType('owner', 'a string or an object that stands for the holder', owner);
  }
  if (typeof owner !== 'object' && typeof owner !== 'function') {
    return typeof owner === 'string' ? owner : show(owner);
  }
  const { name, constructor } = owner as { name?: unknown; constructor?: { name?: unknown } };
  const isName = (it: unknown): it is string => typeof it === 'string' && it !== '';
  return [name, constructor?.name].find(isName) ?? 'Object';
}

class Page implements Owner {
  readonly scope: Scope = new Scope(this);

  constructor(
    private readonly owner: OwnerAccount,
    private block: Block | undefined,
    private readonly tracked: TrackedBytes,
  ) {}

  get issuer(): Budget {
    return this.owner.budget;
  }

  describeEnd(): string {
    const { isOpen, label } = this.issuer;
    return isOpen ? 'The page has been released' : `The page's ${label} is closed`;
  }

  reclaim(): void {
    const block = this.block!;
    this.block = undefined;
    returnBlock(block, true);
    this.tracked.shrink(block.byteSize);
    this.owner.takeBack(this, block.byteSize);
  }
}

/** @internal The pages and the reservation of one owner. It is in `byOwner` while it has any. */
export class OwnerAccount extends BudgetAccount {
  private readonly pages = new Set<Page>();
  private readonly reserved = new TrackedBytes();

  constructor(
    private readonly byOwner: Map<MemoryOwner, OwnerAccount>,
    private readonly owner: MemoryOwner,
    budget: Budget,
    name: string,
  ) {
    super(budget, name);
  }

  allocatePages(count: number, pageSize: number, site?: string): MemorySegment[] {
    const blocks = this.payFor(count * pageSize, () => takeBlocks(count, pageSize));
    const tracked = new TrackedBytes();
    tracked.grow(count * pageSize, `pages of "${this.name}"`, site);
    const segments = blocks.map((block) => {
      block.wipe();
      block.dirtyBytes = pageSize;
      const page = new Page(this, block, tracked);
      this.pages.add(page);
      return issue(page.scope, block.extent, block.extent.start, pageSize);
    });
    this.updateIndex();
    return segments;
  }

  takeBack(page: Page, byteSize: number): void {
    this.pages.delete(page);
    this.updateIndex();
    this.refund(byteSize);
  }

  reserve(byteSize: number, site?: string): void {
    this.charge(byteSize);
    this.reserved.grow(byteSize, `reservation of "${this.name}"`, site);
    this.updateIndex();
  }

  /** Returns how much it gave back, which is no more than was reserved. */
  unreserve(atMost: number): number {
    const byteSize = Math.min(atMost, this.reserved.byteSize);
    this.reserved.shrink(byteSize);
    this.updateIndex();
    this.refund(byteSize);
    return byteSize;
  }

  /** A waiting request of the same owner may be served meanwhile, and keeps what it gets. */
  releaseAll(): void {
    const pages = [...this.pages];
    this.unreserve(Infinity);
    for (const { scope } of pages) scope.close();
  }

  private updateIndex(): void {
    if (this.pages.size + this.reserved.byteSize > 0) this.byOwner.set(this.owner, this);
    else this.byOwner.delete(this.owner);
  }
}

/** All or none. */
function takeBlocks(count: number, byteSize: number): Block[] {
  const blocks: Block[] = [];
  try {
    while (blocks.length < count) blocks.push(takeBlock(byteSize));
    return blocks;
  } catch (error) {
    for (const block of blocks) returnBlock(block, false);
    throw error;
  }
}
