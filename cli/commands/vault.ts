import type { Command } from 'commander';
import { examples, JSON_FLAG } from '../support/flags.js';
import { printOutcome } from '../support/print.js';

export function addCommand(program: Command): void {
  program
    .command('vault')
    .description('look after the vault')
    .command('rekey')
    .description('change its key to POSTERN_NEW_KEY, POSTERN_NEW_KEY_FILE, or a newly generated one')
    .option(...JSON_FLAG)
    .addHelpText(...examples('POSTERN_NEW_KEY_FILE=new.key postern vault rekey'))
    .action(rekeyVault);
}

async function rekeyVault({ json }: { json?: boolean }): Promise<void> {
  const { rekey } = await import('../../src/accounts/rekey.js');

  const source = await rekey(process.env);
  const isGiven = source === 'POSTERN_NEW_KEY' || source === process.env.POSTERN_NEW_KEY_FILE;
  const next = isGiven ? 'Give it as POSTERN_KEY or POSTERN_KEY_FILE from now on.' : 'Back that file up.';
  printOutcome(json, { key_source: source }, `The vault now opens only with the key from ${source}. ${next}`);
}
