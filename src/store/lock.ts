import { join } from 'node:path';
import { reason, SetupError } from '../lib/index.js';
import { isBusy, openSqlite, type Sqlite } from './driver.js';
import type { Store } from './store.js';

export class FolderInUse extends SetupError {}

/**
 * Claims a data folder for one gateway, and returns the function that frees it. The claim is an operating
 * system lock, so it ends with the process however that dies.
 */
export function lockFolder(home: string): () => void {
  let db: Sqlite | undefined;
  try {
    db = openSqlite(join(home, 'postern.lock'), 0);
    db.pragma('journal_mode = MEMORY');
    db.exec('BEGIN EXCLUSIVE');
  } catch (error) {
    db?.close();
    if (!isBusy(error)) throw new SetupError(`Cannot lock ${home}: ${reason(error)}.`);
    throw new FolderInUse(
      `Another gateway is already running on ${home}. Stop it, or give this one its own POSTERN_HOME.`,
    );
  }
  const held = db;
  return () => held.close();
}

/** For a change that a running gateway would not know of. Throws while there is one, on either kind of store. */
export async function excludeGateways({ peers }: Store, home: string): Promise<() => void> {
  if (!peers.isShared) return lockFolder(home);
  const running = await peers.count();
  if (running > 0) throw new SetupError(`Gateways are running on this Redis: ${running}. Stop them first.`);
  return () => undefined;
}
