// The checks that need no platform: the config, the store, the vault and the files.
import { existsSync } from 'node:fs';
import { Callers } from '../access/callers.js';
import { policyWarnings } from '../access/policy-warnings.js';
import { accountKey, accountRecords, fieldsOf, type AccountRecord } from '../accounts/records.js';
import { configFileOf, loadConfig } from '../config/load.js';
import type { Config } from '../config/schema.js';
import type { Catalog } from '../kit/index.js';
import { dataFolder, reason, setting, SetupError, type Check, type Env } from '../lib/index.js';
import { openStore } from '../store/open.js';
import type { Store } from '../store/store.js';
import { Vault } from '../vault/vault.js';
import { policyChecks } from './config.js';
import { checkFiles } from './files.js';

const IMPORT_FIX = 'Add one with "postern import <platform> <path>".';

/** The returned `accounts` are those whose login can be tried. It is `undefined` if the vault does not open. */
export async function checkInstallation(env: Env, catalog: Catalog, configFile: string | undefined) {
  const checks: Check[] = [];
  /** Runs a step, and records a `SetupError` from it as a failed check. */
  async function attempt<T>(name: string, fix: string, step: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof SetupError)) throw error;
      checks.push({ name, status: 'fail', detail: error.message, fix });
      return undefined;
    }
  }
  const ok = (name: string, detail: string) => checks.push({ name, status: 'ok', detail });

  const home = dataFolder(env);
  const config = await attempt('config', 'Correct the file.', () => loadConfig(catalog, home, configFile));
  const path = config && configFileOf(home, configFile);
  if (config) ok('config', path ? `${path} is valid.` : 'There is none, so the defaults apply.');

  const storeFix = setting(env, 'POSTERN_STORE')
    ? 'Check POSTERN_STORE, and that Redis is running.'
    : 'Check POSTERN_HOME, or restore the data folder from a backup.';
  const store = await attempt('store', storeFix, () => openStore(env));
  if (!store) return { checks, config, accounts: undefined };

  let accounts: string[] | undefined;
  let keyFile: string | undefined;
  try {
    checks.push(...(await store.check()));
    if (!(await Vault.exists(store))) {
      checks.push({ name: 'vault', status: 'warn', detail: 'There is none yet, and no account.', fix: IMPORT_FIX });
      checks.push(...policyChecks(policyWarnings(config?.policy ?? [], [], [])));
      accounts = [];
    } else {
      const fix =
        'Give the key in POSTERN_KEY or POSTERN_KEY_FILE. If it is lost, use a new POSTERN_HOME and "postern accounts restore".';
      const vault = await attempt('vault', fix, () => Vault.open(store, env));
      if (vault) ok('vault', `It opens with the key from ${vault.keySource}.`);
      keyFile = vault && !setting(env, 'POSTERN_KEY') ? vault.keySource : undefined;
      accounts = vault && config && (await usableAccounts(store, vault, config, checks));
    }
  } finally {
    await store.close();
  }
  if (existsSync(home)) checks.push(...checkFiles(home, keyFile, path));
  return { checks, config, accounts };
}

async function usableAccounts(store: Store, vault: Vault, config: Config, checks: Check[]): Promise<string[]> {
  const records = (await store.list(accountRecords)).reverse();
  const callers = await new Callers(store, vault).list();
  if (records.length === 0)
    checks.push({ name: 'accounts', status: 'warn', detail: 'There are none.', fix: IMPORT_FIX });
  else if (callers.length === 0) {
    const detail = 'There are none, so any program on this machine can use every account.';
    const fix = 'Give each agent a token: "postern caller add <name>".';
    checks.push({ name: 'callers', status: 'warn', detail, fix });
  }
  checks.push(...policyChecks(policyWarnings(config.policy, callers, records)));
  return records.flatMap((record) => {
    const name = accountKey(record.platform, record.name);
    const fault = faultOf(record, vault, config);
    if (fault) checks.push({ name, ...fault });
    return fault ? [] : name;
  });
}

function faultOf(record: AccountRecord, vault: Vault, { platforms }: Config) {
  const { platform: id, name } = record;
  const platform = platforms.find((one) => one.platform.id === id)?.platform;
  const fault = (status: 'warn' | 'fail', detail: string, fix: string) => ({ status, detail, fix });
  if (!platform) {
    const fix = `Declare it again, or run "postern accounts remove ${id}@${name}".`;
    return fault('warn', 'Its platform is not in the config.', fix);
  }
  if (record.isUnfinished)
    return fault('warn', 'Its sign-up is unfinished.', `Run "postern register ${id} --account ${name}" again.`);
  const importAgain = `Run "postern import ${id} <path> --account ${name} --replace".`;
  try {
    const { error } = platform.credential.schema.safeParse(fieldsOf(vault, record));
    const detail = 'What is stored is not a credential of the kind that its platform takes.';
    return error && fault('fail', detail, importAgain);
  } catch (error) {
    return fault('fail', `${reason(error)}.`, importAgain);
  }
}
