import { z } from 'zod';
import type { Platform } from '../kit/index.js';
import { parseJson, SetupError } from '../lib/index.js';
import type { Store } from '../store/store.js';
import { seal, unseal } from '../vault/cipher.js';
import { chooseDerivation, derivation, derive } from '../vault/key.js';
import type { Vault } from '../vault/vault.js';
import { historyFor } from './history.js';
import { accountKey, accountName, accountRecords, covers, fieldsOf, identityOf } from './records.js';
import type { AccountRecord } from './records.js';

const LABEL = 'postern backup';

const accounts = z.array(
  z.object({
    platform: z.string(),
    account: z.string(),
    unfinished: z.boolean().optional(),
    credential: z.record(z.string(), z.string()),
  }),
);
const backup = z.union([
  z.object({ postern_backup: z.literal(1), accounts }),
  z.object({ postern_backup: z.literal(1), derivation, box: z.base64() }),
]);

/** The text of a backup, which does not depend on this vault's key. Without a passphrase it is plain. */
export async function writeBackup(
  vault: Vault,
  records: AccountRecord[],
  passphrase: string | undefined,
): Promise<string> {
  const all = records.map((record) => ({
    platform: record.platform,
    account: record.name,
    unfinished: record.isUnfinished === true || undefined,
    credential: fieldsOf(vault, record),
  }));
  if (passphrase === undefined) return `${JSON.stringify({ postern_backup: 1, accounts: all }, undefined, 2)}\n`;
  const key = { secret: passphrase, source: LABEL };
  const how = chooseDerivation(key);
  const box = seal(await derive(key, how), LABEL, Buffer.from(JSON.stringify(all)));
  return `${JSON.stringify({ postern_backup: 1, derivation: how, box })}\n`;
}

export async function readBackup(
  text: string,
  name: string,
  passphrase: () => Promise<string>,
): Promise<z.infer<typeof accounts>> {
  const { data } = backup.safeParse(parseJson(text));
  if (!data)
    throw new SetupError(`${name} is not a whole backup from "postern accounts export", or is from a later Postern.`);
  if ('accounts' in data) return data.accounts;
  const plain = unseal(await derive({ secret: await passphrase(), source: LABEL }, data.derivation), LABEL, data.box);
  if (!plain) throw new SetupError(`The passphrase does not open ${name}, or the file has been changed.`);
  return accounts.parse(parseJson(plain));
}

/** Restores all of them or none. Returns their keys. */
export async function restore(
  store: Store,
  vault: Vault,
  saved: z.infer<typeof accounts>,
  platforms: readonly Platform[],
  replace = false,
): Promise<string[]> {
  const records = saved.map(({ platform: id, account, unfinished, credential }): AccountRecord => {
    const [platform, name] = [platforms.find((one) => one.id === id), accountName(account)];
    const key = accountKey(id, name);
    if (!platform)
      throw new SetupError(`The backup holds ${key}, and the config declares no such platform. Nothing was changed.`);
    if (!unfinished && !platform.credential.schema.safeParse(credential).success)
      throw new SetupError(`The backup's ${key} is damaged. Nothing was changed.`);
    const identity = unfinished ? '' : identityOf(vault, platform, credential);
    return {
      platform: id,
      name,
      identity,
      box: vault.seal(key, credential),
      importedAt: Date.now(),
      isUnfinished: unfinished,
    };
  });
  const existing = await store.list(accountRecords);
  for (const record of records) if (!record.isUnfinished) record.history = await historyFor(store, existing, record);
  const keys = records.map(({ platform, name }) => accountKey(platform, name));
  function merge(stored: (AccountRecord | undefined)[]) {
    const write = records.map((record, index) => {
      const other = stored[index];
      if (other && covers(fieldsOf(vault, other), fieldsOf(vault, record))) return undefined;
      if (!other || replace) return record;
      throw new SetupError(
        `${keys[index] ?? ''} holds other credentials here, which may be newer. Nothing was changed. --replace discards them.`,
      );
    });
    return { write, result: keys };
  }
  return store.update(accountRecords, keys, merge, 'power');
}
