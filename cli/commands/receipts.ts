import type { Command } from 'commander';
import { SetupError } from '../../src/lib/errors.js';
import { examples, withFilterFlags } from '../support/flags.js';
import { printJson, printTable } from '../support/print.js';

export function addCommand(program: Command): void {
  withFilterFlags(program.command('receipts'))
    .description('list receipts, newest first, or show one')
    .argument('[id]', "a receipt's id")
    .option('--before <id>', 'only receipts older than this one')
    .addHelpText(...examples('postern receipts --state held', 'postern receipts rcpt_…'))
    .action(receipts);
}

async function receipts(id: string | undefined, { json, ...flags }: { json?: boolean }): Promise<void> {
  const { faultsOf } = await import('../../src/lib/schema.js');
  const { receiptFilter } = await import('../../src/receipts/filter.js');
  const { Receipts } = await import('../../src/receipts/receipts.js');
  const { withVault } = await import('../../src/vault/open.js');

  const { data: filter, error } = receiptFilter.safeParse(flags);
  if (error) throw new SetupError(`--${faultsOf(error)}.`);
  const withReceipts = <T>(query: (receipts: InstanceType<typeof Receipts>) => Promise<T>) =>
    withVault(process.env, (store, vault) => query(new Receipts(store, vault, Infinity)));

  if (id !== undefined) {
    const record = await withReceipts((all) => all.get(id));
    if (!record) throw new SetupError('There is no receipt with that id.');
    printJson(record.receipt);
    return;
  }
  const found = (await withReceipts((all) => all.list(filter))) ?? [];
  if (json) {
    printJson({ receipts: found });
    return;
  }
  printTable(
    found.map((one) => [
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
