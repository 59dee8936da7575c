import type { Command } from 'commander';
import { dataFolder } from '../../src/lib/env.js';
import { SetupError } from '../../src/lib/errors.js';
import { examples, JSON_FLAG } from '../support/flags.js';
import { printOutcome } from '../support/print.js';
import { withProgress } from '../support/progress.js';

export function addCommand(program: Command): void {
  program
    .command('store')
    .description('look after the store')
    .command('migrate')
    .description("move the data folder's database to the Redis in POSTERN_STORE")
    .option(...JSON_FLAG)
    .addHelpText(...examples('POSTERN_STORE=redis://127.0.0.1:6379 postern store migrate'))
    .action(migrate);
}

async function migrate({ json }: { json?: boolean }): Promise<void> {
  const { migrateToRedis } = await import('../../src/store/redis/migrate.js');
  const { Vault } = await import('../../src/vault/vault.js');
  // The replicas will need this vault's key, so the move is refused without it.
  const moving = migrateToRedis(process.env, async (source) => {
    if (!(await Vault.exists(source)))
      throw new SetupError(`There is no vault in ${dataFolder(process.env)}, so nothing to move.`);
    await Vault.open(source, process.env);
  });

  const moved = await withProgress('Copying the records', moving);
  const { accounts = 0, callers = 0, receipts = 0 } = moved.records;
  const lines = [
    `Moved to ${moved.to}. Accounts: ${accounts}, callers: ${callers}, receipts: ${receipts}.`,
    'Give every replica this POSTERN_STORE, the same vault key and the same config. "postern doctor" checks the settings of Redis.',
  ];
  printOutcome(json, moved, lines.join('\n'));
}
