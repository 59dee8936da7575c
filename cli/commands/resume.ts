import type { Command } from 'commander';
import { SetupError } from '../../src/lib/errors.js';
import { examples, JSON_FLAG } from '../support/flags.js';
import { printOutcome } from '../support/print.js';

export function addCommand(program: Command): void {
  program
    .command('resume')
    .description('clear the pauses that a platform has asked for; its known limits still hold')
    .argument('<account>', '<platform> for all its accounts, or <platform>@<name>')
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern resume moltbook'))
    .action(resume);
}

async function resume(given: string, { json }: { json?: boolean }): Promise<void> {
  const { accountRecords } = await import('../../src/accounts/records.js');
  const { resumeAccount } = await import('../../src/accounts/resume.js');
  const { Outages } = await import('../../src/delivery/outages.js');
  const { withVault } = await import('../../src/vault/open.js');
  const { keyOf } = await import('../support/account-keys.js');

  const wanted = given.toLowerCase();
  const keys = await withVault(process.env, async (store, vault) => {
    const all = (await store.list(accountRecords)).reverse();
    const records = all.filter((record) => record.platform === wanted || keyOf(record) === wanted);
    for (const record of records) {
      await new Outages(store, store.clock).end(record.platform);
      await resumeAccount(store, vault, keyOf(record));
    }
    return records.map(keyOf);
  });
  if (!keys?.length) throw new SetupError(`There is no account ${given}. "postern accounts" lists them.`);
  printOutcome(json, { resumed: keys }, `Cleared the pauses of ${keys.join(', ')}.`);
}
