import { accountRecords } from '../src/accounts/records.js';
import { iso } from '../src/lib/clock.js';
import { withVault } from '../src/store/open.js';
import { printJson, printTable } from './print.js';
import { ownCommand } from './process.js';

export async function accounts({ json }: { json?: boolean }): Promise<void> {
  // The names are not sealed, but a list of accounts that this key cannot open would mislead.
  const records = (await withVault(process.env, (store) => store.list(accountRecords))) ?? [];
  const rows = records
    .reverse()
    .map(({ platform, name, importedAt }) => ({ platform, account: name, imported_at: iso(importedAt) }));
  if (json) {
    printJson({ accounts: rows });
    return;
  }
  printTable(
    rows.map((row) => [`${row.platform}@${row.account}`, `imported ${row.imported_at}`]),
    `No accounts yet. Add one with: ${ownCommand()} import <platform> <path>`,
  );
}
