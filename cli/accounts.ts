import { accountRecords } from '../src/accounts/records.js';
import { iso } from '../src/lib/clock.js';
import { openStore } from '../src/store/open.js';
import { Vault } from '../src/vault/vault.js';
import { ownCommand } from './process.js';

export async function accounts({ json }: { json?: boolean }): Promise<void> {
  const store = openStore(process.env);
  try {
    // The names are not sealed, but a list of accounts that this key cannot open would mislead.
    if (await Vault.exists(store)) await Vault.open(store, process.env);
    const rows = (await store.list(accountRecords))
      .reverse()
      .map(({ platform, name, importedAt }) => ({ platform, account: name, imported_at: iso(importedAt) }));
    const width = Math.max(0, ...rows.map(({ platform, account }) => platform.length + account.length)) + 3;
    const lines = rows.map((row) => `${`${row.platform}@${row.account}`.padEnd(width)}imported ${row.imported_at}`);
    if (json) console.log(JSON.stringify({ accounts: rows }, undefined, 2));
    else console.log(lines.join('\n') || `No accounts yet. Add one with: ${ownCommand()} import <platform> <path>`);
  } finally {
    await store.close();
  }
}
