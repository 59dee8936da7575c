import type { Command } from 'commander';
import { CONFIG_FLAG, examples, JSON_FLAG } from '../support/flags.js';
import { printOutcome } from '../support/print.js';

export function addCommand(program: Command): void {
  program
    .command('guide')
    .description('print what an agent needs to know')
    .argument('[platform]', '<platform> or <platform>@<account> (default: an overview)')
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern guide', 'postern guide moldium@work'))
    .action(guide);
}

async function guide(
  address: string | undefined,
  { json, config }: { json?: boolean; config?: string },
): Promise<void> {
  const { asMarkdown } = await import('../../src/guide/markdown.js');
  const { NoGatewayError } = await import('../gateway/client.js');
  const { withGatewayReader } = await import('../gateway/reader.js');

  await withGatewayReader(config, async (reader) => {
    const found = await reader.guide(address);
    printOutcome(json, found, asMarkdown(found).trimEnd());
    if (reader.url === undefined) console.error(`\n${new NoGatewayError().message}`);
  });
}
