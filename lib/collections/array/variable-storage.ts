import { u32 } from '../../layout/values';
import type { CollectionSettings, CollectionValue } from '../base/options';
import { LocalTable } from '../table/local-table';
import { PutMode } from '../table/native';
import { contentsOf } from '../table/types';
import type { Storage } from './storage';

/** Values of any size, as a table from index to value, which reuses the room of replaced ones. */
export class VariableStorage implements Storage {
  length = 0;
  private readonly table: LocalTable;

  constructor(settings: CollectionSettings, value: CollectionValue) {
    const contents = contentsOf('array', { key: u32, value });
    this.table = LocalTable.open({ ...settings, contents, isShared: false });
  }

  get label(): string {
    return this.table.label;
  }

  get isOpen(): boolean {
    return this.table.isOpen;
  }

  get byteSize(): number {
    return this.table.measure()?.byteSize ?? 0;
  }

  get(index: number): unknown {
    return this.table.get(index);
  }

  push(value: unknown): void {
    const cursor = this.table.stageEntry(this.length, value);
    // A getter may have changed the length.
    cursor.view.setUint32(0, this.length, true);
    this.table.put(cursor, PutMode.Always);
    this.length++;
  }

  set(index: number, value: unknown): boolean {
    const cursor = this.table.stageEntry(index, value);
    return index < this.length && this.table.put(cursor, PutMode.Always);
  }

  truncate(length: number): void {
    if (length === 0) {
      this.length = 0;
      this.table.clear();
    }
    while (this.length > length) this.table.delete(--this.length);
  }

  close(): void {
    this.length = 0;
    this.table.close();
  }
}
