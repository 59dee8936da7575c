/* eslint-disable @typescript-eslint/require-await -- the driver is synchronous; `async` turns its throws into rejections */
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { reason, SetupError } from '../errors.js';
import { openSqlite, type Sqlite } from './driver.js';
import { migrate } from './format.js';
import type { Durability, Lease, Query, Store, Table, Update } from './store.js';

const FLUSH_MS = 100;
const SWEEP_BATCH = 2000;
const LAST_KEY = '\u{10ffff}';

const leases: Table<{ fence: number; until: number }> = {
  name: 'leases',
  schema: z.object({ fence: z.number(), until: z.number() }),
};

interface Row {
  table: Table<unknown>;
  key: string;
  value: unknown;
}

export class SqliteStore implements Store {
  readonly #db: Sqlite;
  readonly #hot = new LRUCache<string, Row>({ max: 10_000 });
  readonly #unsaved = new Map<string, Row>();
  #flushTimer: NodeJS.Timeout | undefined;
  #synchronous = '';
  #closed = false;

  constructor(path: string) {
    let db: Sqlite | undefined;
    try {
      db = openSqlite(path, 5000);
      migrate(db, path);
    } catch (error) {
      db?.close();
      throw error instanceof SetupError ? error : new SetupError(`Cannot open ${path}: ${reason(error)}.`);
    }
    this.#db = db;
  }

  async get<T>(table: Table<T>, key: string): Promise<T | undefined> {
    return this.#read(table, key);
  }

  async put<T>(table: Table<T>, key: string, value: T, durability: Durability): Promise<void> {
    return this.update(table, [key], () => ({ write: [value], result: undefined }), durability);
  }

  async delete<T>(table: Table<T>, key: string): Promise<void> {
    this.#commit('power', () => this.#db.run('DELETE FROM records WHERE kind = ? AND key = ?', table.name, key));
  }

  /** Freed space is zeroed as it is freed, which leaves the write-ahead log. */
  async purge(): Promise<void> {
    this.#db.column('PRAGMA wal_checkpoint(TRUNCATE)');
  }

  async list<T>(table: Table<T>, { tag, before = LAST_KEY, limit = -1 }: Query = {}): Promise<T[]> {
    if (table.hot) this.#flush();
    const rows =
      tag === undefined
        ? this.#db.column(
            'SELECT value FROM records WHERE kind = ? AND key < ? ORDER BY key DESC LIMIT ?',
            table.name,
            before,
            limit,
          )
        : this.#db.column(
            `SELECT value FROM tags JOIN records USING (kind, key)
             WHERE tags.kind = ? AND tag = ? AND tags.key < ? ORDER BY tags.key DESC LIMIT ?`,
            table.name,
            tag,
            before,
            limit,
          );
    return rows.map((row) => decode(table, row));
  }

  async update<T, R>(
    table: Table<T>,
    keys: string[],
    change: (values: (T | undefined)[]) => Update<T, R>,
    durability: Durability,
  ): Promise<R> {
    const apply = (save: (row: Row) => void) => {
      const { write, result } = change(keys.map((key) => this.#read(table, key)));
      keys.forEach((key, index) => {
        if (write?.[index] !== undefined) save({ table, key, value: write[index] });
      });
      return result;
    };
    if (!table.hot) return this.#commit(durability, () => apply((row) => this.#save(row)));

    const rows: Row[] = [];
    const result = apply((row) => rows.push(row));
    const isLazy = durability === 'lazy';
    // Memory is changed only once a durable write has succeeded.
    if (rows.length > 0 && !isLazy) this.#commit(durability, () => rows.forEach((row) => this.#save(row)));
    for (const row of rows) {
      const id = `${table.name}\n${row.key}`;
      this.#hot.set(id, row);
      if (isLazy) this.#unsaved.set(id, row);
    }
    if (rows.length > 0 && isLazy) this.#flushSoon();
    return result;
  }

  async lease(name: string, now: number, ms: number): Promise<Lease | undefined> {
    const fence = await this.update(
      leases,
      [name],
      ([held = { fence: 0, until: now }]) =>
        held.until > now
          ? { result: undefined }
          : { write: [{ fence: held.fence + 1, until: now + ms }], result: held.fence + 1 },
      'crash',
    );
    if (fence === undefined) return undefined;
    const free = ([held]: ({ fence: number } | undefined)[]) => ({
      write: held?.fence === fence ? [{ fence, until: 0 }] : undefined,
      result: undefined,
    });
    return { fence, release: () => this.update(leases, [name], free, 'crash') };
  }

  async sweep(now: number): Promise<boolean> {
    const expired = 'SELECT rowid FROM records WHERE expires_at <= ? LIMIT ?';
    this.#commit('crash', () => this.#db.run(`DELETE FROM records WHERE rowid IN (${expired})`, now, SWEEP_BATCH));
    return this.#db.column(expired, now, 1).length > 0;
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    clearTimeout(this.#flushTimer);
    try {
      this.#flush();
    } finally {
      this.#closed = true;
      this.#db.close();
    }
  }

  #read<T>(table: Table<T>, key: string): T | undefined {
    const id = `${table.name}\n${key}`;
    const held = table.hot ? (this.#unsaved.get(id) ?? this.#hot.get(id)) : undefined;
    if (held) return held.value as T | undefined;
    const [row] = this.#db.column('SELECT value FROM records WHERE kind = ? AND key = ?', table.name, key);
    const value = row === undefined ? undefined : decode(table, row);
    if (table.hot) this.#hot.set(id, { table, key, value });
    return value;
  }

  /** Runs `work` in a transaction that also carries every lazy write so far. */
  #commit<R>(durability: Durability, work: () => R): R {
    if (this.#closed) throw new Error('the store is closed');
    const synchronous = durability === 'power' ? 'FULL' : 'NORMAL';
    if (synchronous !== this.#synchronous) this.#db.exec(`PRAGMA synchronous = ${synchronous}`);
    this.#synchronous = synchronous;
    const result = this.#db.transaction(() => {
      for (const row of this.#unsaved.values()) this.#save(row);
      return work();
    });
    this.#unsaved.clear();
    return result;
  }

  #save({ table, key, value }: Row): void {
    this.#db.run(
      `INSERT INTO records VALUES (?, ?, ?, ?)
       ON CONFLICT DO UPDATE SET value = excluded.value, expires_at = excluded.expires_at`,
      table.name,
      key,
      JSON.stringify(value),
      table.expiresAt?.(value) ?? null,
    );
    if (!table.tags) return;
    this.#db.run('DELETE FROM tags WHERE kind = ? AND key = ?', table.name, key);
    for (const tag of new Set(table.tags(value)))
      this.#db.run('INSERT INTO tags VALUES (?, ?, ?)', table.name, tag, key);
  }

  #flush(): void {
    if (this.#unsaved.size > 0) this.#commit('crash', () => undefined);
  }

  #flushSoon(): void {
    this.#flushTimer ??= setTimeout(() => {
      this.#flushTimer = undefined;
      try {
        this.#flush();
      } catch {
        // The rows stay unsaved. The next write that must be durable carries them, and reports the failure.
      }
    }, FLUSH_MS).unref();
  }
}

function decode<T>(table: Table<T>, row: unknown): T {
  return table.schema.parse(JSON.parse(String(row)));
}
