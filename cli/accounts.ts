import { existsSync } from 'node:fs';
import { readBackup, restore, writeBackup } from '../src/accounts/backup.js';
import { accountKey, accountRecords, DEFAULT_ACCOUNT, type AccountRecord } from '../src/accounts/records.js';
import { iso } from '../src/lib/clock.js';
import { setting } from '../src/lib/env.js';
import { SetupError } from '../src/lib/errors.js';
import { createPrivateFile, readText } from '../src/lib/files.js';
import { inVault, withVault } from '../src/vault/open.js';
import { readConfig } from './support/config.js';
import { printJson, printOutcome, printTable } from './support/print.js';
import { programName } from './support/process.js';
import { confirm, promptSecret } from './support/prompt.js';

const keyOf = ({ platform, name }: AccountRecord) => accountKey(platform, name);
const spelt = (given: string) => (given.includes('@') ? given : accountKey(given, DEFAULT_ACCOUNT)).toLowerCase();
const noSuch = (key: string) => new SetupError(`There is no account ${key}. "postern accounts" lists them.`);

export async function list({ json }: { json?: boolean }): Promise<void> {
  // The names are not sealed, but a list of accounts that this key cannot open would mislead.
  const records = ((await withVault(process.env, (store) => store.list(accountRecords))) ?? []).reverse();
  if (json) {
    const accounts = records.map(({ platform, name, importedAt, isUnfinished }) => ({
      platform,
      account: name,
      imported_at: iso(importedAt),
      unfinished: isUnfinished === true || undefined,
    }));
    printJson({ accounts });
    return;
  }
  printTable(
    records.map((record) => [
      keyOf(record),
      record.isUnfinished ? 'its sign-up is unfinished' : `added ${iso(record.importedAt)}`,
    ]),
    `No accounts yet. Add one with: ${programName()} import <platform> <path>`,
  );
}

export async function remove(given: string, { yes, json }: { yes?: boolean; json?: boolean }): Promise<void> {
  const key = spelt(given);
  const wasThere = await withVault(process.env, async (store) => {
    if (!(await store.get(accountRecords, key))) return false;
    if (!yes && !(await confirm(`Destroy the keys of ${key}?`, false))) {
      throw new SetupError(
        `Nothing was removed. The keys of ${key} may exist nowhere else: export them first, then add --yes.`,
      );
    }
    await store.delete(accountRecords, key);
    await store.purge();
    return true;
  });
  if (!wasThere) throw noSuch(key);
  printOutcome(json, { removed: key }, `Removed ${key} from the vault. The account still exists at the platform.`);
}

async function passphrase(isNew: boolean): Promise<string> {
  const given = setting(process.env, 'POSTERN_BACKUP_KEY');
  if (given) return given;
  const typed = (await promptSecret("The backup's passphrase")).trim();
  if (!typed)
    throw new SetupError("Give the backup's passphrase at a terminal, on standard input, or in POSTERN_BACKUP_KEY.");
  if (isNew && process.stdin.isTTY && (await promptSecret('Once more')).trim() !== typed)
    throw new SetupError('The two differ.');
  return typed;
}

export async function exportAccounts(file: string, names: string[], { plain }: { plain?: boolean }): Promise<void> {
  if (file !== '-' && existsSync(file)) throw new SetupError(`${file} exists, and is not overwritten.`);
  const backup = await withVault(process.env, async (store, vault) => {
    const all = (await store.list(accountRecords)).reverse();
    const missing = names.map(spelt).find((key) => !all.map(keyOf).includes(key));
    if (missing) throw noSuch(missing);
    const records = all.filter((record) => names.length === 0 || names.map(spelt).includes(keyOf(record)));
    if (records.length === 0) return undefined;
    return { records, text: await writeBackup(vault, records, plain ? undefined : await passphrase(true)) };
  });
  if (!backup) throw new SetupError('There are no accounts to export.');
  if (file === '-') process.stdout.write(backup.text);
  else if (!createPrivateFile(file, backup.text)) throw new SetupError(`${file} exists, and is not overwritten.`);
  console.error(`Exported ${backup.records.map(keyOf).join(', ')}, ${plain ? 'NOT encrypted' : 'encrypted'}.`);
}

export async function restoreAccounts(
  file: string,
  { replace, json, config }: { replace?: boolean; json?: boolean; config?: string },
): Promise<void> {
  const platforms = readConfig(config).platforms.map(({ platform }) => platform);
  const saved = await readBackup(readText(file), file, () => passphrase(false));
  const keys = await inVault(process.env, (store, vault) => restore(store, vault, saved, platforms, replace));
  printOutcome(json, { restored: keys }, `Restored ${keys.join(', ')}.`);
}
