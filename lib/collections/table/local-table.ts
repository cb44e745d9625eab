import { Ledger } from '../base/ledger';
import { native } from './native';
import { sizeOf, systemRefusal, Table } from './table';
import type { TableSettings } from './types';

function freer(id: number): (refund: () => void) => void {
  return (refund) => {
    native.releaseTable(id);
    refund();
  };
}

/** A table of one thread. With a budget, the addon may hold only what has been charged. */
export class LocalTable extends Table {
  readonly isShared = false;

  private constructor(
    settings: TableSettings,
    protected readonly ledger: Ledger,
    id: number,
  ) {
    super(settings.contents, settings.name, ledger.label, id);
    ledger.watch(this, freer(id));
  }

  static open(settings: TableSettings): LocalTable {
    const { contents, byteLimit, memory } = settings;
    const ledger = new Ledger(contents.kind, settings);
    const allowed = memory ? 0 : Math.min(byteLimit, Number.MAX_SAFE_INTEGER);
    const id = native.createTable(sizeOf(contents.keys), sizeOf(contents.values), allowed);
    if (id !== undefined) return new LocalTable(settings, ledger, id);
    ledger.close();
    throw systemRefusal(ledger.label);
  }

  protected account(byteSize: number): void {
    const { ledger } = this;
    this.knownByteSize = byteSize;
    if (byteSize === ledger.byteSize) return;
    if (ledger.account) native.allowTable(this.id, byteSize);
    ledger.resize(byteSize);
  }

  protected tryGrow(byteSize: number): boolean {
    if (this.ledger.account === undefined || !this.ledger.hasRoomFor(byteSize)) return false;
    this.growOrRefuse(byteSize);
    return true;
  }

  protected growOrRefuse(byteSize: number): void {
    this.ledger.resize(byteSize);
    this.knownByteSize = NaN;
    native.allowTable(this.id, byteSize);
  }
}
