import { asMarkdown } from '../src/guide/markdown.js';
import { NoGatewayError } from './gateway/client.js';
import { withGatewayReader } from './gateway/reader.js';
import { printOutcome } from './support/print.js';

export function guide(
  address: string | undefined,
  { json, config }: { json?: boolean; config?: string },
): Promise<void> {
  return withGatewayReader(config, async (reader) => {
    const found = await reader.guide(address);
    printOutcome(json, found, asMarkdown(found).trimEnd());
    if (reader.url === undefined) console.error(`\n${new NoGatewayError().message}`);
  });
}
