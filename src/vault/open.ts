import type { Env } from '../lib/index.js';
import { openStore } from '../store/open.js';
import type { Store } from '../store/store.js';
import { Vault } from './vault.js';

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
