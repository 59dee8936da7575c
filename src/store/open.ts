import { join } from 'node:path';
import { dataFolder, setting, type Env } from '../config/locations.js';
import { SetupError } from '../errors.js';
import { makePrivateFolder } from '../lib/files.js';
import { Vault } from '../vault/vault.js';
import { SqliteStore } from './sqlite.js';
import type { Store } from './store.js';

// eslint-disable-next-line @typescript-eslint/require-await
export async function openStore(env: Env): Promise<Store> {
  // Replicas that each fell back on a file of their own would multiply every limit.
  if (setting(env, 'POSTERN_STORE')) throw new SetupError('POSTERN_STORE is set, but only the embedded store exists.');
  const home = dataFolder(env);
  makePrivateFolder(home);
  return new SqliteStore(join(home, 'postern.db'));
}

/** For commands that only read. Gives `undefined`, and creates no vault, where there is none yet. */
export async function withVault<T>(env: Env, work: (store: Store, vault: Vault) => Promise<T>): Promise<T | undefined> {
  const store = await openStore(env);
  try {
    return (await Vault.exists(store)) ? await work(store, await Vault.open(store, env)) : undefined;
  } finally {
    await store.close();
  }
}

/** The same for commands that write, which create the vault if need be. */
export async function inVault<T>(env: Env, work: (store: Store, vault: Vault) => Promise<T>): Promise<T> {
  const store = await openStore(env);
  try {
    return await work(store, await Vault.open(store, env));
  } finally {
    await store.close();
  }
}
