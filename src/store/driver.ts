// The only file that knows which SQLite driver is in use.
import { closeSync, openSync } from 'node:fs';
import Database from 'libsql';
import { errorCode } from '../lib/index.js';

export type Value = string | number | null;

export interface Sqlite {
  exec(sql: string): void;
  run(sql: string, ...values: Value[]): void;
  /** The first column of every row. */
  column(sql: string, ...values: Value[]): unknown[];
  /** The first column of the first row. It takes a fraction of the time that `column` does. */
  value(sql: string, ...values: Value[]): unknown;
  /** Runs `work` under the write lock, and commits unless it throws. */
  transaction<R>(work: () => R): R;
  close(): void;
}

export const isBusy = (error: unknown): boolean => errorCode(error)?.startsWith('SQLITE_BUSY') === true;

export function openSqlite(path: string, busyMs: number): Sqlite {
  createPrivately(path);
  const db = new Database(path);
  const statements = new Map<string, Database.Statement>();
  function prepared(sql: string): Database.Statement {
    const statement = statements.get(sql) ?? db.prepare(sql);
    statements.set(sql, statement);
    return statement;
  }
  db.exec(`PRAGMA busy_timeout = ${busyMs}`);

  return {
    exec: (sql) => void db.exec(sql),
    run: (sql, ...values) => void prepared(sql).run(values),
    column: (sql, ...values) => (prepared(sql).raw().all(values) as unknown[][]).map((row) => row[0]),
    value: (sql, ...values) => (prepared(sql).raw().get(values) as unknown[] | undefined)?.[0],
    transaction(work) {
      db.exec('BEGIN IMMEDIATE');
      try {
        const result = work();
        db.exec('COMMIT');
        return result;
      } catch (error) {
        if (db.inTransaction) db.exec('ROLLBACK');
        throw error;
      }
    },
    close: () => void db.close(),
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
