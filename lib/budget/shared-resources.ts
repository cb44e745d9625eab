import { AsyncResource } from 'node:async_hooks';
import { checkBoolean, checkFunction, checkInteger, checkOptions, checkString } from '../checks';
import '../dispose';
import { misuse } from '../errors';
import { closeRecord, isTracking, openRecord } from '../tracking/records';
import type { Budget } from './budget';
import { BudgetAccount } from './budget-account';

/** How to make a shared resource. Only the first lease's options count. */
export interface ResourceOptions<T> {
  /** The bytes to reserve for the resource. */
  readonly byteSize: number;
  /** Makes the resource, once `byteSize` is reserved. */
  readonly create: (byteSize: number) => T;
  /** Ends the resource. Default: its `[Symbol.dispose]()` or `close()`, if it has one. */
  readonly dispose?: (resource: T) => void;
  /** Whether its memory lies outside the budget, so that nothing is reserved. Default: false. */
  readonly external?: boolean;
}

/** One user's hold on a shared resource. */
export interface ResourceLease<T> {
  /** What `create` returned. Do not use it after `release()`. */
  readonly resource: T;
  /** The `byteSize` of the first lease, which made the resource. */
  readonly byteSize: number;
  /**
   * Ends this lease. The last one disposes of the resource, and throws what `dispose` throws.
   * Safe to repeat.
   */
  release(): void;
  /** Calls `release()`, for `using`. */
  [Symbol.dispose](): void;
}

interface Entry {
  readonly resource: unknown;
  readonly byteSize: number;
  leases: number;
  end(): void;
}

function disposeByDefault(resource: unknown): void {
  const it = resource as { [Symbol.dispose]?: unknown; close?: unknown } | null | undefined;
  const method = it?.[Symbol.dispose] ?? it?.close;
  if (typeof method === 'function') method.call(it);
}

/** @internal The ref-counted resources of one manager, by type. */
export class SharedResources {
  private readonly entries = new Map<string, Entry>();
  private readonly beingMade = new Set<string>();

  constructor(private readonly budget: Budget) {}

  types(): string[] {
    return [...this.entries.keys()];
  }

  lease<T>(type: string, options: ResourceOptions<T>): ResourceLease<T> {
    checkString('type', type);
    checkOptions(options, ['byteSize', 'create', 'dispose', 'external']);
    const { byteSize, create, dispose = disposeByDefault, external = false } = options;
    checkInteger('byteSize', byteSize);
    checkFunction('create', create);
    checkFunction('dispose', dispose);
    checkBoolean('external', external);
    this.budget.check();
    const entry =
      this.entries.get(type) ?? this.make(type, { byteSize, create, dispose, external });
    entry.leases++;
    let isHeld = true;
    const release = (): void => {
      if (!isHeld) return;
      isHeld = false;
      if (--entry.leases === 0) entry.end();
    };
    const resource = entry.resource as T;
    return { resource, byteSize: entry.byteSize, release, [Symbol.dispose]: release };
  }

  private make<T>(type: string, options: Required<ResourceOptions<T>>): Entry {
    const { byteSize, create, external } = options;
    const dispose = AsyncResource.bind(options.dispose);
    if (this.beingMade.has(type)) throw misuse(`The resource "${type}" cannot lease itself`);
    const account = new BudgetAccount(this.budget, `resource "${type}"`);
    let resource: T;
    this.beingMade.add(type);
    try {
      resource = account.payFor(external ? 0 : byteSize, () => create(byteSize));
    } finally {
      this.beingMade.delete(type);
    }
    const recordId = isTracking() ? openRecord(account.name, byteSize) : 0;
    const end = (): void => {
      if (this.entries.get(type) !== entry) return;
      this.entries.delete(type);
      closeRecord(recordId);
      try {
        dispose(resource);
      } finally {
        account.refund(account.heldBytes);
      }
    };
    const entry: Entry = { resource, byteSize, leases: 0, end };
    this.entries.set(type, entry);
    if (this.budget.isOpen) return entry;
    end();
    throw this.budget.closedError();
  }

  /** For each resource, oldest first, what ends it whatever its leases. */
  endings(): (() => void)[] {
    return [...this.entries.values()].map((entry) => () => entry.end());
  }
}
