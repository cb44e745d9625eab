import { invalidType, show } from '../errors';
import type { Block } from '../memory/block';
import { returnBlock, takeBlock } from '../memory/block-cache';
import { issue } from '../memory/issuing';
import { type Owner, Scope } from '../memory/scope';
import type { MemorySegment } from '../memory/segment';
import { Tally } from '../tracking/tally';
import { type Ledger, LedgerAccount } from './ledger';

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
    private readonly holdings: Holdings,
    private block: Block | undefined,
    private readonly tally: Tally,
  ) {}

  get issuer(): Ledger {
    return this.holdings.account.ledger;
  }

  describeEnd(): string {
    const { isOpen, label } = this.issuer;
    return isOpen ? 'The page has been released' : `The page's ${label} is closed`;
  }

  reclaim(): void {
    const block = this.block!;
    this.block = undefined;
    returnBlock(block, true);
    this.tally.shrink(block.byteSize);
    this.holdings.takeBack(this, block.byteSize);
  }
}

/** @internal The pages and the reservation of one owner. It is in `byOwner` while it has any. */
export class Holdings {
  readonly account: LedgerAccount;
  private readonly pages = new Set<Page>();
  private readonly reserved = new Tally();

  constructor(
    private readonly byOwner: Map<MemoryOwner, Holdings>,
    private readonly owner: MemoryOwner,
    ledger: Ledger,
    name: string,
  ) {
    this.account = new LedgerAccount(ledger, name);
  }

  allocatePages(count: number, pageSize: number, site?: string): MemorySegment[] {
    const blocks = this.account.payFor(count * pageSize, () => takeBlocks(count, pageSize));
    const tally = new Tally();
    tally.grow(count * pageSize, `pages of "${this.account.name}"`, site);
    const segments = blocks.map((block) => {
      block.wipe();
      block.dirtyBytes = pageSize;
      const page = new Page(this, block, tally);
      this.pages.add(page);
      return issue(page.scope, block.extent, block.extent.start, pageSize);
    });
    this.file();
    return segments;
  }

  takeBack(page: Page, byteSize: number): void {
    this.pages.delete(page);
    this.file();
    this.account.refund(byteSize);
  }

  reserve(byteSize: number, site?: string): void {
    this.account.charge(byteSize);
    this.reserved.grow(byteSize, `reservation of "${this.account.name}"`, site);
    this.file();
  }

  /** Gives back no more than is reserved, and says how much that was. */
  unreserve(atMost: number): number {
    const byteSize = Math.min(atMost, this.reserved.byteSize);
    this.reserved.shrink(byteSize);
    this.file();
    this.account.refund(byteSize);
    return byteSize;
  }

  /** What a waiter of the same owner is given meanwhile stays with it. */
  releaseAll(): void {
    const pages = [...this.pages];
    this.unreserve(Infinity);
    for (const { scope } of pages) scope.close();
  }

  private file(): void {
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
