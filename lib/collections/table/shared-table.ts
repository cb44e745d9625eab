import { misuse } from '../../errors';
import { anchor } from '../../memory/lifetime/anchor';
import { native as groups } from '../../memory/native';
import {
  afterGroupEnds,
  type GroupKey,
  GroupKind,
  type GroupListener,
  Membership,
  readHandle,
} from '../../memory/sharing/membership';
import { labelOf, Ledger, overLimit } from '../base/ledger';
import { native } from './native';
import { sizeOf, systemRefusal, Table } from './table';
import type { Contents, TableSettings } from './types';

/** What the thread that makes a table tells the others. */
interface Details {
  readonly name?: string;
  readonly byteLimit: number;
  readonly signature: string;
}

const dropped = new FinalizationRegistry<number>((id) => native.releaseTable(id));

const handleTypeOf = ({ kind }: Contents): string => (kind === 'map' ? 'OffHeapMap' : 'OffHeapSet');

function refunder(key: GroupKey): (refund: () => void) => void {
  return (refund) => afterGroupEnds(key, refund);
}

/** One thread's side of a table that several use. The addon enforces its limit. */
export class SharedTable extends Table implements GroupListener {
  readonly isShared = true;
  private readonly byteLimit: number;

  /** Only the thread that made the table has a ledger. */
  private constructor(
    contents: Contents,
    { name, byteLimit }: Details,
    private readonly member: Membership,
    protected readonly ledger: Ledger | undefined,
  ) {
    const label = labelOf(`shared ${contents.kind}`, name);
    const id = native.holdSharedTable(member.id);
    if (id === undefined) {
      member.leave();
      throw systemRefusal(label);
    }
    super(contents, name, label, id);
    this.byteLimit = byteLimit;
    member.listener = this;
    dropped.register(this, id, this);
    ledger?.watch(this, refunder(member.key));
  }

  static open(settings: TableSettings): SharedTable {
    const { contents, name } = settings;
    const byteLimit = Math.min(settings.byteLimit, Number.MAX_SAFE_INTEGER);
    const details: Details = { name, byteLimit, signature: contents.signature };
    const ledger = new Ledger(`shared ${contents.kind}`, settings);
    const sizes = [sizeOf(contents.keys), sizeOf(contents.values), byteLimit] as const;
    const create = (): number | undefined =>
      native.createSharedTable(...sizes, ledger.recordId, JSON.stringify(details));
    try {
      ledger.reserveLimit();
      return new SharedTable(contents, details, Membership.enter(GroupKind.Table, create)!, ledger);
    } catch (error) {
      ledger.close();
      throw error;
    }
  }

  static attach(handle: unknown, contents: Contents): SharedTable {
    const key = readHandle(handle, handleTypeOf(contents), ['id', 'token']);
    const member = Membership.join(GroupKind.Table, key);
    const known = member.listener as SharedTable | undefined;
    const details = JSON.parse(member.details) as Details;
    if (details.signature === contents.signature) {
      return known ?? new SharedTable(contents, details, member, undefined);
    }
    // The membership is left to the collector: leaving now could end a table that is on offer.
    throw misuse(
      `The handle names a ${details.signature}, not a ${contents.signature}; ` +
        'attach with the types that it was made with',
    );
  }

  share(): object {
    this.measure();
    this.check();
    return anchor({ type: handleTypeOf(this.contents), ...this.member.offer() }, this);
  }

  onNotice(): void {
    if (this.isOpen && this.member.closedFlag[0] !== 0) this.close();
  }

  protected account(byteSize: number): void {
    this.knownByteSize = byteSize;
  }

  protected tryGrow(): boolean {
    return false;
  }

  protected growOrRefuse(byteSize: number): void {
    const held = Math.min(this.knownByteSize, this.byteLimit);
    throw overLimit(this.label, byteSize, held, this.byteLimit);
  }

  override close(): void {
    if (!this.isOpen) return;
    dropped.unregister(this);
    groups.closeGroup(this.member.id);
    this.member.leave();
    super.close();
  }
}
