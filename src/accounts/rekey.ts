import { randomBytes } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import { createPrivateFile, dataFolder, defaultKeyFile, reason, setting, SetupError, type Env } from '../lib/index.js';
import { excludeGateways } from '../store/lock.js';
import type { Store } from '../store/store.js';
import { generateKey, readKeyFile, type VaultKey } from '../vault/key.js';
import { withVault } from '../vault/open.js';
import type { Vault } from '../vault/vault.js';
import { accountKey, accountRecords, fieldsOf, type AccountRecord } from './records.js';

/**
 * Changes the vault's key, and returns where the new one came from. One write switches from the old key to the new,
 * and the new one is on disk before it. So after a crash at any point, one of the two opens everything.
 */
export async function rekey(env: Env): Promise<string> {
  const source = await withVault(env, async (store, old) => {
    // A running gateway would not know the new data key.
    const unlock = await excludeGateways(store, dataFolder(env));
    try {
      const given = givenKey(env);
      // Other data folders may share the usual key file, so this vault gets one of its own.
      const keyFile = given ? undefined : `vault-${randomBytes(6).toString('hex')}.key`;
      if (keyFile) createPrivateFile(defaultKeyFile(env, keyFile), `${generateKey()}\n`);
      const key = given ?? readKeyFile(defaultKeyFile(env, keyFile));
      const vault = await old.rekey(store, key, keyFile);

      await resealAccounts(store, vault).catch((error: unknown) => {
        throw new SetupError(
          `The vault now opens only with the new key, from ${key.source}, so keep that. Its accounts could not be ` +
            `sealed anew: ${reason(error)}. Mend that, and rekey again.`,
        );
      });
      // The operator may have given the present key as the new one.
      const oldFile = old.keyFile && defaultKeyFile(env, old.keyFile);
      if (oldFile && existsSync(oldFile) && readKeyFile(oldFile).secret !== key.secret) rmSync(oldFile);
      return key.source;
    } finally {
      unlock();
    }
  });
  if (source === undefined) throw new SetupError('There is no vault yet.');
  return source;
}

async function resealAccounts(store: Store, vault: Vault): Promise<void> {
  const keys = (await store.list(accountRecords)).map(({ platform, name }) => accountKey(platform, name));
  const reseal = (record: AccountRecord | undefined, index: number) =>
    record && { ...record, box: vault.seal(keys[index] ?? '', fieldsOf(vault, record)) };
  await store.update(accountRecords, keys, (all) => ({ write: all.map(reseal), result: undefined }), 'power');
  await store.purge();
}

function givenKey(env: Env): VaultKey | undefined {
  const [secret, file] = [setting(env, 'POSTERN_NEW_KEY'), setting(env, 'POSTERN_NEW_KEY_FILE')];
  if (secret && file) throw new SetupError('Both POSTERN_NEW_KEY and POSTERN_NEW_KEY_FILE are set. Unset one.');
  if (secret) return { secret, source: 'POSTERN_NEW_KEY' };
  if (file) return readKeyFile(file);
  if (!setting(env, 'POSTERN_KEY') && !setting(env, 'POSTERN_KEY_FILE')) return undefined;
  throw new SetupError('Give the new key in POSTERN_NEW_KEY or POSTERN_NEW_KEY_FILE. Nothing was changed.');
}
