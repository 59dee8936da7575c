import { reason, SetupError, type Check } from '../lib/index.js';
import type { Sqlite } from './driver.js';

/** Step n takes a database from format n to n + 1. Steps are only ever appended. */
const MIGRATIONS = [
  `CREATE TABLE file.records (
     kind TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, expires_at INTEGER, PRIMARY KEY (kind, key)
   );
   CREATE INDEX file.records_by_expiry ON records (expires_at) WHERE expires_at IS NOT NULL;
   CREATE TABLE file.tags (
     kind TEXT NOT NULL, tag TEXT NOT NULL, key TEXT NOT NULL, PRIMARY KEY (kind, tag, key),
     FOREIGN KEY (kind, key) REFERENCES records ON DELETE CASCADE
   ) WITHOUT ROWID;
   CREATE INDEX file.tags_by_record ON tags (kind, key);`,
];

const FORMAT_VERSION = MIGRATIONS.length;

/** Added to the format of a database that has moved to Redis, so that a release that knows of no move refuses it too. */
const RETIRED = 1_000_000;

export function retire(db: Sqlite): void {
  db.pragma('synchronous = FULL');
  db.pragma(`user_version = ${RETIRED + FORMAT_VERSION}`);
}

/** Brings the database to this release's format. One from a later release is refused untouched. */
export function migrate(db: Sqlite, path: string): void {
  const version = () => Number(db.pragma('user_version'));
  // It is opened only if the operator has deleted the mark of its move.
  if (version() > RETIRED) db.pragma(`user_version = ${version() - RETIRED}`);
  if (version() > FORMAT_VERSION) {
    throw new SetupError(
      `${path} has format ${version()}, and this Postern knows formats up to ${FORMAT_VERSION}. Upgrade Postern.`,
    );
  }
  for (const setting of ['journal_mode = WAL', 'foreign_keys = ON', 'secure_delete = ON']) db.pragma(setting);
  if (version() === FORMAT_VERSION) return;
  db.transaction(() => {
    for (const step of MIGRATIONS.slice(version())) db.exec(step);
    db.pragma(`user_version = ${FORMAT_VERSION}`);
  });
}

export function checkDatabase(db: Sqlite, path: string): Check {
  let verdict: string;
  try {
    verdict = String(db.pragma('quick_check(1)'));
  } catch (error) {
    verdict = reason(error);
  }
  if (verdict === 'ok') return { name: 'store', status: 'ok', detail: `${path} is whole.` };
  const fix = 'Stop the gateway, try "postern accounts export", and restore the data folder from a backup.';
  return { name: 'store', status: 'fail', detail: `${path} is damaged: ${verdict}.`, fix };
}
