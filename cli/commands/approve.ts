import type { Command } from 'commander';
import type { DecisionOptions } from '../support/approval.js';
import { CONFIG_FLAG, examples, JSON_FLAG } from '../support/flags.js';

export function addCommand(program: Command): void {
  program
    .command('approve')
    .description('show a held write, and let it be sent')
    .argument('<id>', "its receipt's id")
    .option('--show', 'only show it')
    .option('--yes', 'do not ask, even at a terminal')
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern approve rcpt_… --show'))
    .action(approve);
}

async function approve(id: string, options: DecisionOptions): Promise<void> {
  const { decide } = await import('../support/approval.js');
  await decide(id, true, options);
}
