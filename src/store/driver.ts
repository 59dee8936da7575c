// The only file that knows which SQLite driver is in use.
import { closeSync, openSync } from 'node:fs';
import { basename } from 'node:path';
import Database from 'libsql';
import { errorCode } from '../lib/index.js';
import { StoreUnavailable } from './store.js';

export type Value = string | number | null;

/** A database file, as the schema `file`. A `CREATE` must name that schema, and a query need not. */
export interface Sqlite {
  exec(sql: string): void;
  run(sql: string, ...values: Value[]): void;
  /** The first column of every row. */
  column(sql: string, ...values: Value[]): unknown[];
  /** The first column of the first row. It takes a fraction of the time that `column` does. */
  value(sql: string, ...values: Value[]): unknown;
  /** Reads or sets a pragma of the file, and gives its first value. */
  pragma(text: string): unknown;
  /** Runs `work` under the write lock, and commits unless it throws. */
  transaction<R>(work: () => R): R;
  close(): void;
}

/** The failures that can pass, by primary result code: https://sqlite.org/rescode.html */
const OUTAGES: Record<string, string> = {
  SQLITE_FULL: 'takes no writes, since the disk is full',
  SQLITE_IOERR: 'gives I/O errors, so the disk is full, over its quota or failing',
  SQLITE_READONLY: 'takes no writes, since it or its file system is read-only',
  SQLITE_BUSY: 'is locked by another process',
};

const primaryCode = (error: unknown) => /^SQLITE_[A-Z]+/.exec(errorCode(error) ?? '')?.[0] ?? '';

export const isBusy = (error: unknown): boolean =>
  error instanceof StoreUnavailable && primaryCode(error.cause) === 'SQLITE_BUSY';

/** Every method throws a `StoreUnavailable` for a failure that can pass. */
export function openSqlite(path: string, busyMs: number): Sqlite {
  createPrivately(path);
  // libsql keeps a connection open until its last statement has been garbage-collected. An attached file closes on DETACH.
  const db = new Database(':memory:');
  const statements = new Map<string, Database.Statement>();
  let isOpen = true;

  function orUnavailable<R>(work: () => R): R {
    if (!isOpen) throw new Error('the store is closed');
    try {
      return work();
    } catch (error) {
      const outage = OUTAGES[primaryCode(error)];
      throw outage ? new StoreUnavailable(`${basename(path)} ${outage}.`, { cause: error }) : error;
    }
  }
  function prepared(sql: string): Database.Statement {
    const statement = statements.get(sql) ?? db.prepare(sql);
    statements.set(sql, statement);
    return statement;
  }
  const exec = (sql: string) => orUnavailable(() => void db.exec(sql));

  // The schema in memory is left no room, so that a table which is made there by mistake is an error.
  exec(`PRAGMA busy_timeout = ${busyMs}; PRAGMA main.max_page_count = 1`);
  orUnavailable(() => db.prepare('ATTACH ? AS file').run([path]));
  // On macOS, a plain fsync leaves the data in the drive's cache.
  exec('PRAGMA fullfsync = ON; PRAGMA checkpoint_fullfsync = ON');

  return {
    exec,
    run: (sql, ...values) => orUnavailable(() => void prepared(sql).run(values)),
    column: (sql, ...values) =>
      orUnavailable(() => (prepared(sql).raw().all(values) as unknown[][]).map((row) => row[0])),
    value: (sql, ...values) => orUnavailable(() => (prepared(sql).raw().get(values) as unknown[] | undefined)?.[0]),
    // Some pragmas take effect as they are prepared, so none is kept.
    pragma: (text) =>
      orUnavailable(() => Object.values((db.prepare(`PRAGMA file.${text}`).all() as object[])[0] ?? {})[0] as unknown),
    transaction(work) {
      exec('BEGIN IMMEDIATE');
      try {
        const result = work();
        exec('COMMIT');
        return result;
      } catch (error) {
        if (db.inTransaction) exec('ROLLBACK');
        throw error;
      }
    },
    close() {
      if (!isOpen) return;
      isOpen = false;
      if (db.inTransaction) db.exec('ROLLBACK');
      db.exec('DETACH file');
      db.close();
    },
  };
}

/**
 * SQLite gives its journal files the mode of the database, so that is set first. An existing file is not even
 * opened: closing any descriptor of it would drop the locks that this process holds on it.
 */
function createPrivately(path: string): void {
  try {
    closeSync(openSync(path, 'wx', 0o600));
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
}
