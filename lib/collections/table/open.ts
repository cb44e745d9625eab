import { invalidType, wrongThread } from '../../errors';
import { LocalTable } from './local-table';
import { SharedTable } from './shared-table';
import { Table } from './table';
import { checkTableOptions, type SetOptions } from './types';

/** A new table for a caller's options. `attach` and `load` pass the table that they have made. */
export function openTable(kind: 'map' | 'set', options: SetOptions): Table {
  if (options instanceof Table) return options;
  const settings = checkTableOptions(kind, options);
  return settings.isShared ? SharedTable.open(settings) : LocalTable.open(settings);
}

/** Adds a constructor's first items, if it was given any, and closes `target` if that fails. */
export function fillOrClose<Item>(
  target: { close(): void },
  items: Iterable<Item> | null | undefined,
  add: (item: Item) => void,
): void {
  if (items === undefined || items === null) return;
  try {
    if (typeof items[Symbol.iterator] !== 'function') {
      throw invalidType('The second argument', 'an iterable', items);
    }
    for (const item of items) add(item);
  } catch (error) {
    target.close();
    throw error;
  }
}

export function shareTable(table: Table): object {
  if (table instanceof SharedTable) return table.share();
  table.check();
  const { kind } = table.contents;
  throw wrongThread(`Only a ${kind} that was made with { shared: true } can be shared`);
}

/** What `console.log` shows. */
export function describeTable(table: Table): Record<string, unknown> {
  const sizes = table.measure();
  const { name, isShared } = table;
  return { name, state: sizes ? 'open' : 'closed', shared: isShared || undefined, ...sizes };
}
