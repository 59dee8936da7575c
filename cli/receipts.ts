import { SetupError } from '../src/lib/errors.js';
import { faultsOf } from '../src/lib/schema.js';
import { receiptFilter } from '../src/receipts/filter.js';
import { Receipts } from '../src/receipts/receipts.js';
import { withVault } from '../src/vault/open.js';
import { printJson, printTable } from './support/print.js';

export async function receipts(id: string | undefined, { json, ...flags }: { json?: boolean }): Promise<void> {
  const { data: filter, error } = receiptFilter.safeParse(flags);
  if (error) throw new SetupError(`--${faultsOf(error)}.`);
  const found = await withVault(process.env, async (store, vault) => {
    const all = new Receipts(store, vault, Infinity);
    return id === undefined ? all.list(filter) : [(await all.get(id))?.receipt].filter((one) => one !== undefined);
  });
  if (id !== undefined && !found?.[0]) throw new SetupError('There is no receipt with that id.');
  if (id !== undefined || json) {
    printJson(id === undefined ? { receipts: found ?? [] } : found?.[0]);
    return;
  }
  printTable(
    (found ?? []).map((one) => [
      one.id,
      one.created_at,
      `${one.platform}@${one.account}`,
      one.action ?? '',
      one.state,
      one.url ?? one.send_at ?? one.code ?? '',
    ]),
    Object.keys(flags).length > 0 ? 'No receipts fit these filters.' : 'No receipts.',
  );
}
