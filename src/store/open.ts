import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { dataFolder, makePrivateFolder, setting, SetupError, type Env } from '../lib/index.js';
import { SqliteStore } from './sqlite.js';
import type { Store } from './store.js';

export const databaseIn = (home: string): string => join(home, 'postern.db');
export const movedMarkIn = (home: string): string => join(home, 'moved-to-redis');

export async function openStore(env: Env): Promise<Store> {
  const url = setting(env, 'POSTERN_STORE');
  if (url !== undefined) return (await import('./redis/store.js')).RedisStore.open(url);
  const home = dataFolder(env);
  // A replica that fell back on the old file would count its limits alone, and send the old outbox again.
  if (existsSync(movedMarkIn(home))) {
    throw new SetupError(
      `This installation has moved to Redis, so set POSTERN_STORE. To use the database as it was before the move, delete ${movedMarkIn(home)}.`,
    );
  }
  makePrivateFolder(home);
  return new SqliteStore(databaseIn(home));
}
