import type { Env } from '../config/locations.js';
import type { Platform } from '../platforms/types.js';
import { openStore } from '../store/open.js';
import { Vault } from '../vault/vault.js';
import { Material, type Source } from './material.js';
import { accountKey, accountName, DEFAULT_ACCOUNT, saveAccount } from './records.js';

export interface Imported {
  /** `<platform>@<name>` */
  key: string;
  outcome: 'added' | 'unchanged' | 'updated';
  warning: string | undefined;
}

/** Puts an account into the vault. It contacts nobody, and a gateway may be running. */
export async function importAccount(
  env: Env,
  platform: Platform,
  sources: Source[],
  options: { account?: string | undefined; replace?: boolean | undefined } = {},
): Promise<Imported> {
  const name = accountName(options.account ?? DEFAULT_ACCOUNT);
  const credential = await platform.credential.read(new Material(sources));
  const store = openStore(env);
  try {
    const vault = await Vault.open(store, env);
    const outcome = await saveAccount(
      store,
      vault,
      { platform, name, credential, replace: options.replace },
      Date.now(),
    );
    return { key: accountKey(platform.id, name), outcome, warning: platform.credential.warning?.(credential) };
  } finally {
    await store.close();
  }
}
