import { join } from 'node:path';
import { dataFolder, setting, type Env } from '../config/locations.js';
import { SetupError } from '../errors.js';
import { makePrivateFolder } from '../lib/files.js';
import { SqliteStore } from './sqlite.js';
import type { Store } from './store.js';

export function openStore(env: Env): Store {
  // Replicas that each fell back on a file of their own would multiply every limit.
  if (setting(env, 'POSTERN_STORE')) throw new SetupError('POSTERN_STORE is set, but only the embedded store exists.');
  const home = dataFolder(env);
  makePrivateFolder(home);
  return new SqliteStore(join(home, 'postern.db'));
}
