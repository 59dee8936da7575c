import { LRUCache } from 'lru-cache';
import type { Table } from './store.js';

const ROWS_KEPT = 10_000;

export interface Row<T = unknown> {
  table: Table<T>;
  key: string;
  value: T | undefined;
}

/** The records of hot tables that are in memory, and which of them the disk does not have yet. */
export class HotRows {
  readonly unsaved = new Set<Row>();
  readonly #tables = new Map<string, LRUCache<string, Row>>();

  constructor(private readonly load: (table: Table<unknown>, key: string) => unknown) {}

  row<T>(table: Table<T>, key: string): Row<T> {
    let rows = this.#tables.get(table.name);
    if (!rows) this.#tables.set(table.name, (rows = new LRUCache({ max: ROWS_KEPT })));
    let row = rows.get(key);
    if (!row) {
      row = [...this.unsaved].find((other) => other.table.name === table.name && other.key === key);
      rows.set(key, (row ??= { table, key, value: this.load(table, key) }));
    }
    return row as Row<T>;
  }
}
