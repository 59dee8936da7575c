import type { Command } from 'commander';
import type { DecisionOptions } from '../support/approval.js';
import { CONFIG_FLAG, examples, JSON_FLAG } from '../support/flags.js';

export function addCommand(program: Command): void {
  program
    .command('deny')
    .description('show a held write, and cancel it')
    .argument('<id>', "its receipt's id")
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern deny rcpt_…'))
    .action(deny);
}

async function deny(id: string, options: DecisionOptions): Promise<void> {
  const { decide } = await import('../support/approval.js');
  await decide(id, false, options);
}
