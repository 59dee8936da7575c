import type { Platform } from '../kit/platform.js';
import type { Env } from '../lib/env.js';
import { SetupError } from '../lib/errors.js';
import { inVault } from '../vault/open.js';
import { CredentialFiles } from './credential-files.js';
import type { Source } from './formats.js';
import { accountKey, accountName, accountRecords, covers, DEFAULT_ACCOUNT, fieldsOf, saveAccount } from './records.js';

export interface Imported {
  /** `<platform>@<name>` */
  key: string;
  outcome: 'added' | 'unchanged' | 'updated';
  warning: string | undefined;
  /** By source: the lines that may hold a secret that was not imported. */
  leftOver: Map<string, number[]>;
}

/** Puts an account into the vault. It contacts nobody, and a gateway may be running. */
export async function importAccount(
  env: Env,
  platform: Platform,
  sources: Source[],
  options: { account?: string | undefined; replace?: boolean | undefined; others?: readonly Platform[] } = {},
): Promise<Imported> {
  const name = accountName(options.account ?? DEFAULT_ACCOUNT);
  const material = new CredentialFiles(sources, platform, options.others);
  const credential = await platform.credential.read(material);
  return inVault(env, async (store, vault) => {
    const outcome = await saveAccount(
      store,
      vault,
      { platform, name, credential, replace: options.replace },
      Date.now(),
    );
    const key = accountKey(platform.id, name);
    const record = await store.get(accountRecords, key);
    if (!record || !covers(fieldsOf(vault, record), credential))
      throw new SetupError(`${key} could not be read back from the vault.`);
    return { key, outcome, warning: platform.credential.warning?.(credential), leftOver: material.leftOver() };
  });
}
